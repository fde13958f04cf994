"""What the user states on a Pyomo model, and how it is read."""
