"""Variable atomic charges for reactive molecular dynamics."""
