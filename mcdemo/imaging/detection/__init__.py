"""Finding dust, hairs, scratches and creases that nobody marked. docs/finding-damage.md gives the method."""

from mcdemo.imaging.detection.search import BRUSH_SENSITIVITY, DamageFindings, find_damage, search_damage

__all__ = ["BRUSH_SENSITIVITY", "DamageFindings", "find_damage", "search_damage"]
