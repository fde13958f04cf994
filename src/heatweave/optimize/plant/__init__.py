"""Optimising a flowsheet in the space of its decisions, where every point is a converged plant."""
