"""An occluder as strokes of one colour that the wall's fit does not explain.

Windows that differ from their neighbours do not fit either. But they are blocks that follow the wall's grid, in many
colours, whereas branches, wires and letters are long, thin, mostly slanted, and of one colour throughout.
"""

from functools import cached_property

import numpy as np
from numpy import ndarray

from mcdemo.imaging.filters import blur, dilate, erode, norm, ramp, weighted_blur
from mcdemo.imaging.perspective.components import Components
from mcdemo.imaging.perspective.tracing import trace
from mcdemo.imaging.perspective.trees import HOPELESS
from mcdemo.imaging.perspective.wall import Wall

# Log-odds for each unit of the features that `StrokeColour` describes. `python -m benchmarks facade_weights` fits both.
# A picture gives only three colours, so their fit varies from set to set, and these lie between two fits.
COLOUR_WEIGHTS = {"length": 0.9, "share": 1.5, "slenderness": 2.8, "contrast": 3.5, "clutter": -7.0, "base": -3.5}
PIXEL_WEIGHTS = {
    "stroke": 4.8,
    "joined": 2.3,
    "slenderness": 0.3,
    "foreign": 1.3,
    "unexplained": 0.8,
    "off colour": -1.7,
    "base": -2.4,
}
_CONVINCED = 3.0  # a colour with lower log-odds takes the difference off each pixel's, and so marks only its surest

# Colour distances, with white at 1 from black.
_COLOURS = 3  # how many are tried
_SHADE = 0.05  # the radius of one colour when they are sought
_FIRST_TOLERANCE, _TOLERANCES = 0.07, (0.035, 0.1)  # how far a colour's own pixels stray: the guess, and the limits
# Something is unlike the colour when it is _FARTHER times as far from it as the pixel is, and _GAP more; wholly so
# after another _RISE. The ratio admits a thin wire, whose pixels are mixed with what lies behind.
_FARTHER, _GAP, _RISE = 1.6, 0.03, 0.12
# What a path earns and pays for each pixel, where a sure and slanted one earns 1.
_ALIGNED_WORTH = 0.2  # ledges and pipes follow the grid
_STEP_TOLL, _OFF_COLOUR_TOLL = 0.1, 4.0
_JOINT = 6  # units of length from a stroke. Any further, a wire would take the window bars of its colour with it
_A_STROKE, _LONG_STROKE = 8.0, 90.0  # evidence of a path that may be a stroke, and of one that leaves no doubt


def likely_colours(wall: Wall) -> list[ndarray]:
    """The commonest colours in the middle of slanted misfits."""
    slant, agreement = wall.slant(wall.misfit)
    away = norm(wall.picture - blur(wall.fit, 2))
    votes = wall.misfit * slant * agreement**2 * (away > 0.85 * dilate(away))
    voters = np.flatnonzero(votes > 0.05)
    voters = voters[:: len(voters) // 3000 + 1]
    if len(voters) < 10:
        return []
    colours, votes = wall.picture.reshape(-1, 3)[voters], votes.ravel()[voters]

    def nearness(centres: ndarray, radius: float) -> ndarray:
        return np.exp(-np.sum((centres[..., None, :] - colours) ** 2, axis=-1) / (2 * radius**2))

    found, starts = [], nearness(colours[::8], _SHADE)
    for _ in range(_COLOURS):
        colour = colours[::8][np.argmax(starts @ votes)]
        found.append(colour)
        votes = votes * (1 - nearness(colour, _RISE)) ** 2
    return found


class StrokeColour:
    """The evidence that strokes of one colour lie on the `free` part of a wall."""

    def __init__(self, wall: Wall, free: ndarray, colour: ndarray, tolerance: float = _FIRST_TOLERANCE) -> None:
        self._wall, self._free, self._colour, self._tolerance = wall, free, colour, tolerance
        self._distance, self._expected = norm(wall.picture - colour), norm(wall.fit - colour)
        self._unlike = _FARTHER * self._distance + _GAP
        self._unexplained = ramp(erode(self._expected, wall.slack) - self._unlike, 0, _RISE) * free
        self._slant, _ = wall.slant(self._unexplained)
        self._surround = dilate(self._distance, 2)

        worth = _ALIGNED_WORTH + (1 - _ALIGNED_WORTH) * self._slant
        off_colour = ramp(self._distance - np.maximum(tolerance, 0.55 * self._surround), 0, _RISE / 2)
        toll = _STEP_TOLL + _OFF_COLOUR_TOLL * off_colour
        self.strokes = trace(self._distance, self._unlike, _RISE, self._unexplained, worth, toll, wall.unit)

        self._stray = (self._distance < np.maximum(tolerance, 0.4 * self._expected)) & (self._unexplained > 0)
        self._stray_pieces = Components(self._stray)

    def refined(self, free: ndarray) -> "StrokeColour":
        """The same, with the colour and tolerance of its surest strokes' middles."""
        wall, sure = self._wall, self.strokes > self.strokes.max() / 2
        depth, away = Components(sure).depth, norm(wall.picture - blur(wall.fit, 1.5))
        middles = sure & ((depth > 1.9) | (depth >= dilate(depth)) & (away >= dilate(away) - 0.04))
        if not middles.any():
            return StrokeColour(wall, free, self._colour)
        colour = np.median(wall.picture[middles], axis=0)
        scatter = np.median(np.linalg.norm(wall.picture[middles] - colour, axis=1)) + 0.005
        return StrokeColour(wall, free, colour, float(np.clip(2.5 * scatter, *_TOLERANCES)))

    @cached_property
    def features(self) -> dict[str, float] | None:
        """What speaks for this being an occluder's colour, or None if it makes no stroke at all."""
        wall, on = self._wall, (self.strokes > _A_STROKE) & (self._unexplained > 0.3)
        if np.count_nonzero(on) < 10:
            return None
        evidence = self.strokes[on]

        def typical(values: ndarray) -> float:
            return float(np.average(values[on], weights=np.minimum(evidence, 60) ** 2))

        lengths = (self._unexplained * self._slant)[on] / self._stray_pieces.width[on].clip(2) / wall.unit
        others = ~dilate(self._stray, 2) & self._free
        clutter = weighted_blur(wall.misfit, others, 5 * wall.unit)
        return {
            "length": np.log1p(lengths @ ramp(evidence, 0, 30)),  # of all slanted strokes
            "share": np.log(self._unexplained[on].sum() / self._unexplained.sum() + 0.02),  # of its misfit, in strokes
            "slenderness": typical(self._stray_pieces.slenderness().clip(0, 3)),
            "contrast": np.log(typical(erode(self._expected, wall.slack))),  # with what the fit expects there
            "clutter": typical(clutter),  # how badly the wall fits beside the strokes
            "base": 1.0,
        }

    @property
    def conviction(self) -> float:
        """The log-odds that this is an occluder's colour."""
        return (
            float(sum(COLOUR_WEIGHTS[name] * feature for name, feature in self.features.items()))
            if self.features
            else HOPELESS
        )

    def pixel_features(self) -> tuple[ndarray, dict[str, ndarray]]:
        """The pixels that are more stroke than wall, and what speaks for each being on the occluder."""
        distance, tolerance = self._distance, self._tolerance
        possible = self._free & (distance < np.maximum(tolerance, np.maximum(self._expected, self._surround) / 2))
        pure = self._free & (distance < tolerance)
        pieces = Components(pure)
        best = np.quantile(self.strokes, max(0, 1 - 30 * self._wall.unit**2 / distance.size))
        stroke = ramp(self.strokes, 0, min(float(best), _LONG_STROKE) + 1)
        stroked = pieces.mean(dilate(dilate(stroke) * pure)) * dilate(stroke > 0.2, round(_JOINT * self._wall.unit))
        rarity = self._unexplained[pure].sum() / (np.count_nonzero(pure) + 20)
        features = {
            "stroke": stroke,  # as a share of the best one
            "joined": dilate(stroked / (stroked + 0.05)),  # to strokes, by its pure colour: a crossing or a serif
            "slenderness": dilate(self._stray_pieces.slenderness()),
            "foreign": rarity * dilate(pieces.slenderness()),  # slender, in a colour that the wall itself lacks
            "unexplained": ramp(self._expected - self._unlike, 0, _RISE),
            "off colour": np.log(erode(distance) / tolerance + 0.5),
            "base": np.ones_like(distance),
        }
        return possible, {name: feature[possible] for name, feature in features.items()}

    def odds(self) -> ndarray:
        """The log-odds that each pixel is on an occluder of this colour."""
        possible, features = self.pixel_features()
        odds = np.full(possible.shape, HOPELESS, np.float32)
        odds[possible] = sum(PIXEL_WEIGHTS[name] * feature for name, feature in features.items())
        return np.minimum(odds - max(0, _CONVINCED - self.conviction), self.conviction)
