"""Ipopt from any of its sources, and MindtPy on top of it."""
