"""Searching one snapshot: matching, sorting, facets, scan and result sets."""
