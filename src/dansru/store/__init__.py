"""Which records match, in what order? All SQL: tables, writing, search, sort, facets and scan."""
