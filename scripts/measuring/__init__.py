"""What benchmark.py and scaling.py measure with."""
