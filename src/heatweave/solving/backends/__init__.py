"""One module for each outside solver, with the workarounds that it needs."""
