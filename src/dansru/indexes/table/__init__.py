"""The index table: which fields feed which index."""
