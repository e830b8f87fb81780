"""The arithmetic under the solvers: compiled kernels, their NumPy stand-ins, and storage that multiplies quickly."""
