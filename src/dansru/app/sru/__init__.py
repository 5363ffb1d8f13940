"""How is SRU asked and answered? Versions and transports differ only at the two ends."""
