"""Solving in the background: the shared pool, the recording of a run, and compiling ahead of need."""
