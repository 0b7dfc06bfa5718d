"""What the models share: their protocol, their problem, and the equations that several of them solve."""
