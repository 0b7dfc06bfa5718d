"""The coupling of `attach` without a compiler: `fix external` adds the electrostatics, and q stays 0."""
