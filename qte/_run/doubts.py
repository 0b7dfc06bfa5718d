"""The name under which pickles of release 0.2.0 hold an Equilibrator's starting charges."""

from qte._run.starting_charges import StartingCharges as Starts

__all__ = ["Starts"]
