"""Taking out whatever moved between several photographs of one scene. docs/bursts.md has the method."""

from mcdemo.imaging.bursts.merge import Merged, merge_burst, remove_occlusions, uncover
from mcdemo.imaging.bursts.request import MAX_BURST_PIXELS, check_burst

__all__ = ["MAX_BURST_PIXELS", "Merged", "check_burst", "merge_burst", "remove_occlusions", "uncover"]
