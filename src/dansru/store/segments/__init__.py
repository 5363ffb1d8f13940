"""The inverted index's format, inversion and merging."""
