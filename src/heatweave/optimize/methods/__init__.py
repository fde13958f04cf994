"""Ways to propose points and bounds, one file each."""
