"""The cell and the mirror plane."""
