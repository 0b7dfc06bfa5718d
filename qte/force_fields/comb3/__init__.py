"""COMB3 (Liang et al., Mater. Sci. Eng. R 74, 255), without its induced dipoles."""
