"""What the protocols and commands share: searching, loading, updating, logins and the log."""
