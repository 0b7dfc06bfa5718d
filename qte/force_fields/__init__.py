"""The force fields that qte evaluates itself, one folder each."""
