"""qte's own pair styles: what the compiled class does at each event, and a class for each force field."""
