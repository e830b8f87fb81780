"""Restoring a picture by robust low-rank completion of groups of similar patches."""

from mcdemo.imaging.patches.options import PatchOptions
from mcdemo.imaging.patches.restore import restore_patches

__all__ = ["PatchOptions", "restore_patches"]
