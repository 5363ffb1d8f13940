"""Query syntax: CQL and PQF. Nothing here knows what an index means."""
