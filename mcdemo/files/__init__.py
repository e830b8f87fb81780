"""Reading and writing pictures, clips and masks: formats, colour and metadata. Nothing here knows of solvers."""
