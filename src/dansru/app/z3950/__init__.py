"""Z39.50 version 3, from the same indexes as SRU."""
