"""Choosing among alternative flowsheets."""
