"""The catalogue as web pages, for people."""
