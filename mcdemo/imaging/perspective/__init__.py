"""Regular planes seen in perspective: finding them, straightening them, and marking what stands in front of them."""

from mcdemo.imaging.perspective.occluders import Occluders, find_occluders, search_occluders
from mcdemo.imaging.perspective.plane import find_plane
from mcdemo.imaging.perspective.rectangle import Corners, check_corners, straighten, straighten_mask

__all__ = [
    "Corners",
    "Occluders",
    "check_corners",
    "find_occluders",
    "find_plane",
    "search_occluders",
    "straighten",
    "straighten_mask",
]
