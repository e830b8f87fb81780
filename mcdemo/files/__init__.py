"""Reading and writing pictures and masks: formats, colour and metadata. Nothing here knows of solvers."""
