"""What the user states: streams, utilities and their validation. No Pyomo."""
