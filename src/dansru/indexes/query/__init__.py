"""Planning, the query's side: which terms a clause asks for."""
