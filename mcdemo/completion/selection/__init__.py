"""Choosing and judging a fit on held-out entries: its rank, and whether the data determine it."""
