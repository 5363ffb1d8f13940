"""The OAI-PMH harvester, which keeps a database equal to a library system."""
