"""Damage as scans and cameras have it."""

import io

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage
from skimage.metrics import peak_signal_noise_ratio


def random_picture(*shape):
    return np.random.default_rng(0).random(shape, np.float32)


def psnr(picture, clean):
    return np.inf if np.array_equal(picture, clean) else peak_signal_noise_ratio(clean, picture)


def specked(picture, share):
    rng, out = np.random.default_rng(3), picture.copy()
    hit = rng.random(picture.shape[:2]) < share
    out[hit] = 255 * rng.integers(0, 2, (hit.sum(),) + (1,) * (picture.ndim - 2))
    return out


def jpeg(picture, quality):
    buffer = io.BytesIO()
    Image.fromarray(picture).save(buffer, "JPEG", quality=quality)
    return np.asarray(Image.open(buffer))


def enlarged(picture, side):
    return np.asarray(Image.fromarray(picture).resize((side, side), Image.Resampling.LANCZOS))


def grain(shape, width):
    field = ndimage.gaussian_filter(np.random.default_rng(4).normal(size=shape), (width, width, 0))
    return field / field.std()


def lines_of_print(ink, paper, left):
    page = Image.new("L", (150, 110), paper)
    text = "Mild rain, and dry by six in the north\nthen light wind from the west, and fair\n" * 4
    ImageDraw.Draw(page).text((left, 0), text, ink, ImageFont.load_default(10))
    return np.asarray(page)
