"""The arithmetic under the solvers: compiled kernels, their NumPy stand-ins, and the storage that multiplies fastest."""
