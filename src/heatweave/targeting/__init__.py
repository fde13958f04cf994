"""Numbers in, numbers out: the heat cascade and the cheapest utilities. No Pyomo."""
