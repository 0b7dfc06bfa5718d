"""Whole potentials: the terms that a force field has besides those of the charge model."""
