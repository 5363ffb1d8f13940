"""Indexes: the terms that a record has, and those that a search clause asks for."""
