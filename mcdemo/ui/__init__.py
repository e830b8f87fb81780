"""The pages. They are layout alone: what they show is computed in `mcdemo.lab`."""
