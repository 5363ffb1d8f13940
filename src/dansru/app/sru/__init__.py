"""SRU 1.1, 1.2 and 2.0. Versions and transports differ only at the two ends."""
