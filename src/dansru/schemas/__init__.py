"""Record schemas: a record as MarcXchange, MARC 21, MODS, Dublin Core or DKABM."""
