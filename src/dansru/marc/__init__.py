"""MARC records: the model, and their files."""
