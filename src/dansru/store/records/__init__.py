"""Stored records, and each database's own row."""
