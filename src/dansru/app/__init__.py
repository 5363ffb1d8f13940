"""How is it asked and answered? Commands, settings, protocols and record schemas."""
