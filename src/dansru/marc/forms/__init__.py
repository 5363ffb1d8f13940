"""File forms: a reader and a writer for each, and the store's packed form."""
