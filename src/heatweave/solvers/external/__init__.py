"""External functions, with or without idaes-ext."""
