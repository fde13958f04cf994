"""The routes to an answer, its recheck, and the result."""
