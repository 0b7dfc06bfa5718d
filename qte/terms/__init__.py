"""The energy as a list of terms, and the tally that they all add to."""
