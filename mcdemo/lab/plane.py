"""The four corners of a wall, as both pages offer them."""

from mcdemo.imaging.perspective import Corners, check_corners

_INSET = 0.15  # of each side


def inset_corners(shape: tuple[int, int]) -> Corners:
    """Where the handles start when no plane was found."""
    (top, bottom), (left, right) = ((round(_INSET * (n - 1)), round((1 - _INSET) * (n - 1))) for n in shape)
    return check_corners([(left, top), (right, top), (right, bottom), (left, bottom)], shape)
