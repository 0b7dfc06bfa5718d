"""Text as people save it, for structure files and parameter files alike."""
