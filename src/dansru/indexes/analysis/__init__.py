"""Analysis, the record's side: which terms it has."""
