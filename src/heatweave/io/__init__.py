"""Problem files and flowsheet files."""
