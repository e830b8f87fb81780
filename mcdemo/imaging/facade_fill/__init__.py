"""Filling large holes in a regular wall: a low-rank completion is the plan, and real pixels are copied to follow it."""

from mcdemo.imaging.facade_fill.restore import restore_picture

__all__ = ["restore_picture"]
