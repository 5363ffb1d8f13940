"""What the store remembers of its OAI-PMH sources."""
