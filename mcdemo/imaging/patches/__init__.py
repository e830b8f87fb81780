"""Restoring a picture by robust low-rank completion of groups of similar patches.

Read `restore.py` for the order of work on a picture, and `stages.py` for the schedule of one tile. The groups are in
`block_matching.py`, `shrinkage.py` and `descent.py`, and the three jobs in `fill/`, `specks/` and `grain/`.
Each stage's tuned constants stand at the top of its file.
A level is a difference of pixel values, where white is 1.
"""

from mcdemo.imaging.patches.options import PatchOptions
from mcdemo.imaging.patches.restore import restore_patches

__all__ = ["PatchOptions", "restore_patches"]
