"""Filling holes where low-rank groups do not reach: harmonic and biharmonic fills, and exemplar copies."""
