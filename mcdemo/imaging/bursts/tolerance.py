"""How much photographs may differ, place by place, and still show the same thing."""

from collections.abc import Generator

import numpy as np
from scipy import ndimage

from mcdemo.imaging.bursts.stack import Column
from mcdemo.imaging.filters import blur, channel_mean, fitting, resize

_LEAST = 0.016  # where white is 1
_SCATTERS = 3.0  # times the photographs' usual difference
_PIXELS = 8000  # of the map of restlessness, in which the lengths below are measured
_MEAN_OVER, _LEAST_WIDTH = 2.0, 11
_STILL = 0.7  # two photographs that differ by less than this share of their detail have that detail in common
_LEVEL = 0.4  # ripples differ by less than this share in their means, and figures by more
_SHARE = 0.6  # of a restless place must be seen to ripple
_LEAST_AREA = 0.02  # of the picture, inside that width: a knot of people can ripple over less
_RIPPLES = 2.2  # times the least difference thereabouts
_MOST = 0.25  # where white is 1
_NEIGHBOURS = 3  # each photograph is compared with so many that follow it


def noise_tolerance(columns: list[Column]) -> float:
    """The least difference that is not noise."""
    return max(_LEAST, _SCATTERS * float(np.median([column.scatter for column in columns[1:]])))


def ripple_tolerance(columns: list[Column]) -> Generator[None, None, np.ndarray]:
    """h×w: the same for water and leaves, which are wide places where all photographs differ, but not on average."""
    shape = columns[0].reached.shape
    small = fitting(shape, _PIXELS)
    least, still = np.full(small, np.inf, np.float32), np.zeros(small, bool)

    def strength(picture: np.ndarray) -> np.ndarray:
        return np.sqrt(blur(resize(channel_mean(picture * picture), small), 1))

    means = [blur(resize(column.values, small), _MEAN_OVER) for column in columns]
    details = [strength(column.values - resize(mean, shape)) for column, mean in zip(columns, means, strict=True)]
    for j, one in enumerate(columns):
        yield
        for k, two in list(enumerate(columns))[j + 1 :][:_NEIGHBOURS]:
            gap, both = (
                strength(one.values - two.values),
                resize((one.reached & two.reached).astype(np.float32), small) > 0.99,
            )
            still |= both & (gap < np.maximum(_STILL * np.minimum(details[j], details[k]), _LEAST))
            least = np.where(both & (strength(means[j] - means[k]) < _LEVEL * gap), np.minimum(least, gap), least)
    restless = ndimage.uniform_filter(np.isfinite(least).astype(np.float32), _LEAST_WIDTH) > _SHARE
    restless &= ~ndimage.maximum_filter(still, _LEAST_WIDTH)
    places = ndimage.label(restless)[0]
    restless &= np.bincount(places.ravel())[places] > _LEAST_AREA * places.size
    wide = ndimage.maximum_filter(np.where(restless, ndimage.minimum_filter(least, _LEAST_WIDTH), 0), _LEAST_WIDTH + 4)
    return resize(np.minimum(_RIPPLES * wide, _MOST), shape)
