"""True T-H curves: trace each unit through its property package, and refine until they agree."""
