"""Numerical solvers, which know nothing of flowsheets."""
