"""Experiments, their background runs and the lessons' numbers.

The three names below are public, for the scripts that the Compare page writes. The rest serves the app.
"""

from mcdemo.lab.compare.script import baseline, open_scene, sample_scene

__all__ = ["baseline", "open_scene", "sample_scene"]
