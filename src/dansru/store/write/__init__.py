"""Changing a store, and checking it."""
