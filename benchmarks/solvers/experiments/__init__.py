"""One module for each paper, and one for whole pictures. Each has a `run()`."""
