"""Reading Pyomo's expressions: their values, ranges and translations."""
