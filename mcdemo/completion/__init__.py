"""Matrices: observed entries, low-rank estimates, losses, manifolds, optimisers and solvers."""
