"""The character sets that only MARC has."""
