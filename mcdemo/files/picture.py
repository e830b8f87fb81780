"""A picture as it came from a file: upright pixels, and what must travel with them to the output."""

from dataclasses import dataclass, field, replace

import numpy as np
from PIL import Image
from scipy import ndimage

from mcdemo.files.metadata.record import Metadata
from mcdemo.pixels import from_unit, to_unit


@dataclass(frozen=True, eq=False)
class Picture:
    pixels: np.ndarray  # H×W or H×W×3, uint8 or uint16
    alpha: np.ndarray | None = None  # H×W, in the same dtype
    icc: bytes | None = None
    gamma: float | None = None  # a PNG's gAMA, where it differs from the usual 1/2.2
    dpi: tuple[float, float] | None = None
    notices: tuple[str, ...] = ()  # what reading it changed
    metadata: Metadata = field(default_factory=Metadata)  # date, camera, caption, copyright, location
    exif_dpi: tuple[float, float] | None = None  # where EXIF gives another resolution than the format's own field

    @property
    def shape(self) -> tuple[int, int]:
        return self.pixels.shape[0], self.pixels.shape[1]

    @property
    def transparent(self) -> np.ndarray:
        """The pixels that are more transparent than not."""
        if self.alpha is None:
            return np.zeros(self.shape, bool)
        return self.alpha <= np.iinfo(self.alpha.dtype).max // 2

    @property
    def seen(self) -> np.ndarray:
        """The pixels to search. What lies under full transparency is replaced by the nearest that shows."""
        return self.for_repair(np.zeros(self.shape, bool))

    @property
    def has_metadata(self) -> bool:
        return bool(self.metadata)

    @property
    def has_location(self) -> bool:
        """Whether its metadata gives GPS coordinates."""
        return self.metadata.has_location

    def without_metadata(self) -> "Picture":
        """It keeps its colour profile and resolution, and so looks and prints the same."""
        return replace(self, metadata=Metadata())

    def with_pixels(self, pixels: np.ndarray, *, opaque: bool = False) -> "Picture":
        return replace(self, pixels=pixels, alpha=None if opaque else self.alpha, notices=())

    def for_repair(self, holes: np.ndarray) -> np.ndarray:
        """The pixels to give a solver. What lies under full transparency, often black, must not spread into a hole."""
        if self.alpha is None:
            return self.pixels
        hidden = (self.alpha == 0) & ~holes
        if not hidden.any() or (hidden | holes).all():
            return self.pixels
        rows, cols = ndimage.distance_transform_edt(hidden | holes, return_distances=False, return_indices=True)
        return self.pixels[rows, cols]

    def repaired(self, pixels: np.ndarray, *, opaque: bool = False) -> "Picture":
        """With a solver's result, except where nothing can be seen: there, `for_repair` is undone."""
        if self.alpha is not None and not opaque:
            pixels = np.where((self.alpha if pixels.ndim == 2 else self.alpha[..., None]) == 0, self.pixels, pixels)
        return self.with_pixels(pixels, opaque=opaque)

    def cropped(self, left: int, top: int, side: int) -> "Picture":
        window = np.s_[top : top + side, left : left + side]
        alpha = None if self.alpha is None else self.alpha[window].copy()
        return replace(self, pixels=self.pixels[window].copy(), alpha=alpha)

    def reduced(self, side: int) -> "Picture":
        """With its longer side at most `side`."""
        scale = side / max(self.shape)
        if scale >= 1:
            return self
        size = max(1, round(self.shape[1] * scale)), max(1, round(self.shape[0] * scale))
        if self.alpha is None:
            return replace(self, pixels=_resized(self.pixels, size))
        return replace(self, pixels=_resized_as_seen(self.pixels, self.alpha, size), alpha=_resized(self.alpha, size))


def _resized_as_seen(pixels: np.ndarray, alpha: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    """Weigh each pixel by its opacity. What lies under transparency is often black, and would leave a dark rim."""
    if pixels.ndim == 3:
        return np.dstack([_resized_as_seen(pixels[..., channel], alpha, size) for channel in range(3)])
    weight = to_unit(alpha) + np.float32(1e-6)
    total, weights = (
        np.asarray(Image.fromarray(plane).resize(size, Image.Resampling.HAMMING))  # it has no negative lobes
        for plane in (to_unit(pixels) * weight, weight)
    )
    return from_unit(total / weights, pixels.dtype)


def _resized(pixels: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    if pixels.dtype == np.uint8:
        return np.asarray(Image.fromarray(pixels).resize(size, Image.Resampling.LANCZOS, reducing_gap=3))
    if pixels.ndim == 3:
        return np.dstack([_resized(pixels[..., channel], size) for channel in range(3)])
    return from_unit(np.asarray(Image.fromarray(to_unit(pixels)).resize(size, Image.Resampling.LANCZOS)), pixels.dtype)
