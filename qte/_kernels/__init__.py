"""Compiled kernels: typed, without the GIL, threaded and vectorised. See docs/internals.md."""
