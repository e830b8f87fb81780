"""Quality of the patch solver on photographs, beside scikit-image and OpenCV.

    python -m benchmarks photos            # the quality table, in about eight minutes, most of them FSR's
    python -m benchmarks photos clean      # what looking for specks and grain does to clean photographs
    python -m benchmarks photos scans      # specks through JPEG or resizing, and film grain
    python -m benchmarks photos soft       # strokes on large soft pictures
    python -m benchmarks photos objects    # draws docs/img/repair-objects.jpg

Needs the `bench` extra. FSR is among the peers only if opencv-contrib-python-headless has been installed in place of
opencv-python-headless; side by side, the two overwrite each other. The drawing has a PatchMatch column if
pypatchmatch is installed.
"""

import argparse
import io
from collections.abc import Callable, Iterator
from importlib.resources import files
from pathlib import Path

import cv2
import numpy as np
from PIL import Image, ImageDraw, ImageFont
from scipy.ndimage import gaussian_filter
from skimage.metrics import peak_signal_noise_ratio
from skimage.restoration import denoise_nl_means, inpaint_biharmonic
from skimage.util import img_as_ubyte

import mcdemo
from mcdemo.imaging.damage import Damage

ROOT = Path(__file__).parents[2]
PHOTOGRAPHS = ("camera", "brick", "coins", "astronaut", "coffee", "chelsea", "rocket", "motorcycle_left")
WORDS = "Robust low-rank recovery"
CASES = {
    "50% missing": (Damage(drop=0.5), "holes"),
    "80% missing": (Damage(drop=0.8), "holes"),
    "Text and scratches": (Damage(text=WORDS, text_size=20, scratches=5), "holes"),
    "Blocks of 8-25 pixels": (Damage(blocks=12), "holes"),
    "30% salt and pepper": (Damage(salt_pepper=0.3), "outliers"),
    "20% random colours": (Damage(impulses=0.2), "outliers"),
    "Text, 20% salt and pepper, grain": (Damage(text=WORDS, text_size=20, salt_pepper=0.2, gaussian=0.04), "all"),
}


def photograph(name: str) -> np.ndarray:
    """One of the pictures in scikit-image's wheel, or of our own scenes."""
    folders = Path(str(files("skimage"))) / "data", ROOT / "assets" / "scenes"
    picture = Image.open(next(path for folder in folders for path in folder.glob(f"{name}.*")))
    return np.array(picture if picture.mode == "L" else picture.convert("RGB"))


def middle(picture: np.ndarray, side: int) -> np.ndarray:
    top, left = (max(n - side, 0) // 2 for n in picture.shape[:2])
    return picture[top : top + side, left : left + side].copy()


def biharmonic(picture: np.ndarray, mask: np.ndarray) -> np.ndarray:
    return img_as_ubyte(inpaint_biharmonic(picture, mask, channel_axis=2 if picture.ndim == 3 else None).clip(0, 1))


def telea(picture: np.ndarray, mask: np.ndarray) -> np.ndarray:
    return cv2.inpaint(picture, np.uint8(mask), 3, cv2.INPAINT_TELEA)


def fsr(picture: np.ndarray, mask: np.ndarray) -> np.ndarray:
    def swapped(pixels: np.ndarray) -> np.ndarray:
        return cv2.cvtColor(pixels, cv2.COLOR_RGB2BGR) if pixels.ndim == 3 else pixels

    out = np.empty_like(picture)
    cv2.xphoto.inpaint(swapped(picture), np.where(mask, 0, 255).astype(np.uint8), out, cv2.xphoto.INPAINT_FSR_FAST)
    return np.where(mask.reshape(mask.shape + (1,) * (picture.ndim - 2)), swapped(out), picture)


FILLS = {"biharmonic": biharmonic, "Telea": telea} | ({"FSR": fsr} if hasattr(cv2, "xphoto") else {})


def peer_results(picture: np.ndarray, mask: np.ndarray, damage: Damage) -> Iterator[tuple[str, np.ndarray]]:
    """What someone who knows the kind of damage, and the strength of the grain, could do with the stock tools."""
    planes = np.atleast_3d(picture)
    if damage.impulses:
        for size in (3, 5):
            median = cv2.medianBlur(picture, size)
            yield "median", median
            for limit in (20, 35, 50):
                far = np.atleast_3d(cv2.absdiff(picture, median)).max(axis=2) > limit
                yield "median test + biharmonic", biharmonic(picture, mask | far)
        return
    if damage.salt_pepper:
        yield "median", cv2.medianBlur(biharmonic(picture, mask), 5)
        mask = mask | (planes.max(axis=2) == 0) | (planes.min(axis=2) == 255)
    for name, fill in FILLS.items():
        filled = fill(picture, mask)
        yield name, filled
        for strength in (0.4, 0.6, 0.8) if damage.gaussian else ():
            settings = {"h": strength * damage.gaussian, "sigma": 0.8 * damage.gaussian}
            smooth = denoise_nl_means(filled, 5, 6, channel_axis=2 if filled.ndim == 3 else None, **settings)
            yield f"{name} + NL-means", img_as_ubyte(smooth.clip(0, 1))


def psnr(clean: np.ndarray, restored: np.ndarray) -> float:
    return np.inf if np.array_equal(clean, restored) else float(peak_signal_noise_ratio(clean, restored))


def quality() -> None:
    print(f"The peers' fills are {', '.join(FILLS)}.\n")
    print("| Damage | `patches`, dB | Best peer, dB | Mean lead | Least lead | Most often the best peer |")
    print("|---|---:|---:|---:|---:|---|")
    for title, (damage, repair) in CASES.items():
        ours, theirs, winners = [], [], []
        for seed, name in enumerate(PHOTOGRAPHS):
            clean = middle(photograph(name), 256)
            damaged, mask = damage.corrupt(clean, seed), damage.holes(clean.shape, seed)
            damaged[mask] = 0
            ours.append(psnr(clean, mcdemo.inpaint(damaged, mask, repair=repair)))
            score, winner = max((psnr(clean, out), peer) for peer, out in peer_results(damaged, mask, damage))
            theirs.append(score)
            winners.append(winner)
        leads = np.subtract(ours, theirs)
        cells = f"{np.mean(ours):.1f} | {np.mean(theirs):.1f} | {leads.mean():+.1f} | {leads.min():+.1f}"
        print(f"| {title} | {cells} | {max(winners, key=winners.count)} |", flush=True)


def clean_photographs() -> None:
    print("| Photograph | Clean, after `all` | Clean, after `outliers` | With 1% specks | After `outliers` |")
    print("|---|---:|---:|---:|---:|")
    for name in ("astronaut", "camera", "grass", "page", "text", "hubble_deep_field", "ihc"):
        clean = middle(photograph(name), 256)
        specked = Damage(salt_pepper=0.005, impulses=0.005).corrupt(clean, 0)
        pictures = [mcdemo.inpaint(clean, repair=repair) for repair in ("all", "outliers")]
        pictures += [specked, mcdemo.inpaint(specked, repair="outliers")]
        cells = ("unchanged" if np.isinf(score := psnr(clean, out)) else f"{score:.1f} dB" for out in pictures)
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


def jpeg(picture: np.ndarray, quality: int) -> np.ndarray:
    buffer = io.BytesIO()
    Image.fromarray(picture).save(buffer, "JPEG", quality=quality)
    return np.asarray(Image.open(buffer))


def resized(picture: np.ndarray, side: int) -> np.ndarray:
    return np.asarray(Image.fromarray(picture).resize((side, side), Image.Resampling.BICUBIC))


def with_film_grain(picture: np.ndarray, seed: int) -> np.ndarray:
    """Two pixels across, mostly the same in all channels, and stronger in the shadows."""
    rng, planes = np.random.default_rng(seed), np.atleast_3d(picture)
    field = gaussian_filter(rng.normal(size=(*planes.shape[:2], 1)) + 0.65 * rng.normal(size=planes.shape), (1, 1, 0))
    grainy = planes + field / field.std() * (12 - planes / 51)
    return grainy.round().clip(0, 255).astype(np.uint8).reshape(picture.shape)


def thresholded_medians(picture: np.ndarray) -> Iterator[np.ndarray]:
    """The dust filter of photo editors."""
    for size in (3, 5, 7):
        median = cv2.medianBlur(picture, size)
        off = np.atleast_3d(cv2.absdiff(picture, median)).mean(axis=2)
        for limit in (15, 25, 40, 60, 85):
            yield np.where((off > limit).reshape(off.shape + (1,) * (picture.ndim - 2)), median, picture)


def scans() -> None:
    rows: dict[str, list[list[float]]] = {}
    for seed, name in enumerate(PHOTOGRAPHS):
        clean = middle(photograph(name), 192)
        specked = Damage(salt_pepper=0.02).corrupt(clean, seed)
        for title, truth, damaged, repair in (
            ("2% salt and pepper, then JPEG 85", clean, jpeg(specked, 85), "outliers"),
            ("The same specks, enlarged 1.5×", resized(clean, 288), resized(specked, 288), "outliers"),
            ("The same specks, reduced to 3/4", resized(clean, 144), resized(specked, 144), "outliers"),
            ("Film grain", clean, with_film_grain(clean, seed), "all"),
        ):
            means = (cv2.fastNlMeansDenoising(damaged, None, h, 5, 15) for h in (5, 7, 9, 12, 15))
            peer = max(psnr(truth, out) for out in (means if repair == "all" else thresholded_medians(damaged)))
            ours = psnr(truth, mcdemo.inpaint(damaged, repair=repair))
            rows.setdefault(title, []).append([psnr(truth, damaged), ours, peer])
    print("| Damage | Input, dB | `patches`, dB | Best peer, dB | Least lead |\n|---|---:|---:|---:|---:|")
    for title, scores in rows.items():
        before, ours, peer = np.transpose(scores)
        print(f"| {title} | {before.mean():.1f} | {ours.mean():.1f} | {peer.mean():.1f} | {min(ours - peer):+.1f} |")


def soft() -> None:
    print("| Stroke, pixels | Mean lead over the biharmonic fill, dB | Least lead |\n|---:|---:|---:|")
    for width in (10, 24, 48):
        sheet = Image.new("L", (768, 768))
        ImageDraw.Draw(sheet).line([(290, 300), (400, 370), (450, 480)], 1, width, "curve")
        mask, leads = np.asarray(sheet) > 0, []
        for seed, name in enumerate(PHOTOGRAPHS):
            clean = resized(middle(photograph(name), 128 if seed % 2 else 192), 768)
            leads.append(psnr(clean, mcdemo.inpaint(clean, mask)) - psnr(clean, biharmonic(clean, mask)))
        print(f"| {width} | {np.mean(leads):+.1f} | {min(leads):+.1f} |", flush=True)


def objects() -> None:
    fills: dict[str, Callable[[np.ndarray, np.ndarray], np.ndarray]] = {"Painted": lambda picture, _: picture}
    fills |= {"patches": mcdemo.inpaint, "Biharmonic": biharmonic}
    try:
        from patchmatch import patch_match
    except ImportError:
        print("pypatchmatch is not installed, so its column is left out.")
    else:
        if patch_match.patchmatch_available:
            fills["PatchMatch"] = lambda picture, mask: patch_match.inpaint(picture, np.uint8(mask), patch_size=3)

    side, heading = 280, 26
    # A picture, the corner of the crop, and the box of the painted ellipse within the crop.
    scenes = (
        ("brick", (110, 110), (90, 80, 190, 200)),
        ("facade", (40, 40), (90, 80, 190, 200)),
        ("grass", (110, 110), (90, 80, 190, 200)),
        ("camera", (232, 0), (120, 10, 220, 110)),
        ("astronaut", (90, 0), (95, 75, 175, 165)),
    )
    sheet = Image.new("RGB", ((side + 4) * len(fills) - 4, heading + (side + 4) * len(scenes) - 4), "white")
    for row, (name, (left, top), ellipse) in enumerate(scenes):
        picture = np.array(Image.fromarray(photograph(name)).convert("RGB").crop((left, top, left + side, top + side)))
        paint = Image.new("L", (side, side))
        ImageDraw.Draw(paint).ellipse(ellipse, fill=255)
        mask = np.asarray(paint) > 0
        picture[mask] = 230, 60, 140
        for column, fill in enumerate(fills.values()):
            sheet.paste(Image.fromarray(fill(picture, mask)), (column * (side + 4), heading + row * (side + 4)))
    for column, title in enumerate(fills):
        ImageDraw.Draw(sheet).text((column * (side + 4) + 4, 3), title, "black", ImageFont.load_default(17))
    sheet.save(ROOT / "docs" / "img" / "repair-objects.jpg", quality=88)


if __name__ == "__main__":
    reports = {"quality": quality, "clean": clean_photographs, "scans": scans, "soft": soft, "objects": objects}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("report", nargs="?", choices=reports, default="quality")
    reports[parser.parse_args().report]()
