"""Disjunctions and logic: streams and rows that hold only in some alternatives."""
