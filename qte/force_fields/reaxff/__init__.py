"""ReaxFF."""
