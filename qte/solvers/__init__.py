"""How the equations are solved. A solver knows only operators and an inner product."""
