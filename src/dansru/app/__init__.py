"""The application: commands, settings, the server and its protocols."""
