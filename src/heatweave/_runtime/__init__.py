"""The clock, progress, worker processes and whole files: what any long program needs."""
