"""Pictures: files, samples, damage, metrics, and whole-picture and patch-group restoration."""
