"""Finding specks among the known pixels: sharp impulses, and those that JPEG or resizing has blurred."""
