"""The ways to lay pixels out as a matrix. Each goes there and back, and no solver knows of it."""

from collections.abc import Mapping
from typing import Any

from mcdemo.errors import InputError
from mcdemo.imaging.layouts.base import Layout
from mcdemo.imaging.layouts.blocks import Blocks
from mcdemo.imaging.layouts.frames import Frames
from mcdemo.imaging.layouts.suggestion import suggested_layout
from mcdemo.imaging.layouts.whole import Whole

__all__ = ["LAYOUTS", "Layout", "layout_named", "suggested_layout"]

LAYOUTS: Mapping[str, type[Layout]] = {"whole": Whole, "blocks": Blocks, "frames": Frames}


def layout_named(name: Any) -> type[Layout]:
    if not isinstance(name, str) or name not in LAYOUTS:
        raise InputError(f"layout must be one of {', '.join(LAYOUTS)}, not {name!r:.40}.")
    return LAYOUTS[name]
