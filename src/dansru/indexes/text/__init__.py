"""Normal forms of text, numbers, dates and codes, shared by analysis and planning."""
