from qte._types import Floats, Ints

CLUSTER_SIZE: int

def cluster_order(positions: Floats) -> Ints: ...
