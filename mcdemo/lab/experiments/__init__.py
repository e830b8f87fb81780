"""What Compare and the lessons run: a damaged scene and its solvers, and their forms as a link and as a file."""
