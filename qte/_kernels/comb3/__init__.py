"""COMB3's kernels. qte/force_fields/comb3/ gives them their parameters and ghosts."""
