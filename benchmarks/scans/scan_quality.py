"""Quality of `find_damage`, on pictures that it was not trained on, as Markdown tables.

    python -m benchmarks scan_quality            # all three tables, in about two minutes
    python -m benchmarks scan_quality clean      # some of: repairs, clean, scratches

Needs the `bench` extra. The damage is that of the Compare page, whose drawing shares no code with the training's. The
peer is a median-and-threshold mask filled by OpenCV's Telea method, at whichever of twelve settings suits the picture.
"""

import sys
import warnings
from collections.abc import Iterator

import cv2
import numpy as np

import mcdemo
from benchmarks.photos.photos import photograph
from benchmarks.report import table
from mcdemo.imaging.damage import Damage

PHOTOGRAPHS = ("camera", "coins", "astronaut", "coffee", "chelsea", "rocket", "motorcycle_left")
CLEAN = {
    "Portrait": "astronaut",
    "Whiskers and catchlights": "chelsea",
    "Highlights": "coffee",
    "Machinery": "motorcycle_left",
    "Masts and lamps": "rocket",
    "Mortar": "brick",
    "Windows": "facade",
    "Print": "page",
    "Stars and galaxies": "hubble_deep_field",
}


def middle(picture: np.ndarray, side: int = 288) -> np.ndarray:
    top, left = ((n - side) // 2 for n in picture.shape[:2])
    return picture[top : top + side, left : left + side].copy()


def repair(picture: np.ndarray, mask: np.ndarray) -> np.ndarray:
    return mcdemo.inpaint(picture, mask) if mask.any() else picture


def peers(damaged: np.ndarray) -> Iterator[np.ndarray]:
    grey = np.atleast_3d(damaged).mean(axis=2).astype(np.uint8)
    for size in (5, 9, 21):
        far = cv2.absdiff(grey, cv2.medianBlur(grey, size))
        for threshold in (35, 55, 80, 110):
            yield cv2.inpaint(damaged, cv2.dilate(np.uint8(far > threshold), np.ones((3, 3))), 2, cv2.INPAINT_TELEA)


def cases(clean: np.ndarray, seed: int) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    def enlarged(picture: np.ndarray) -> np.ndarray:
        return cv2.resize(middle(picture, 128), None, fx=4, fy=4, interpolation=cv2.INTER_CUBIC)

    def jpeg(picture: np.ndarray) -> np.ndarray:
        return cv2.imdecode(cv2.imencode(".jpg", picture, [cv2.IMWRITE_JPEG_QUALITY, 80])[1], cv2.IMREAD_UNCHANGED)

    both = Damage(dust=80, creases=2).corrupt(clean, seed)
    return {
        "150 specks and hairs": (clean, Damage(dust=150).corrupt(clean, seed)),
        "Four creases": (clean, Damage(creases=4).corrupt(clean, seed)),
        "Both, saved as JPEG": (jpeg(clean), jpeg(both)),
        "Both, enlarged four times": (enlarged(clean), enlarged(both)),
    }


def repairs() -> None:
    every = [cases(middle(photograph(name)), seed) for seed, name in enumerate(PHOTOGRAPHS)]

    def row(title: str) -> list[str]:
        scores = []
        for clean, damaged in (each[title] for each in every):
            best = max(peers(damaged), key=lambda filled, clean=clean: cv2.PSNR(clean, filled))
            scores.append([cv2.PSNR(clean, p) for p in (damaged, best, repair(damaged, mcdemo.find_damage(damaged)))])
        least = min(ours - before for before, _, ours in scores)
        return [title, *(f"{score:.1f}" for score in np.mean(scores, axis=0)), f"{least:+.1f}"]

    table(["Mean PSNR, dB", "Damaged", "Peer", "mcdemo", "Least gain"], map(row, every[0]))


def clean() -> None:
    def row(title: str) -> list[str]:
        picture = photograph(CLEAN[title])
        mask = mcdemo.find_damage(picture)
        return [
            title,
            f"{100 * mask.mean():.3f}",
            f"{cv2.PSNR(picture, repair(picture, mask)):.1f}" if mask.any() else "∞",
        ]

    table(["Clean picture", "Marked, %", "PSNR after repair, dB"], map(row, CLEAN))


def scratches() -> None:
    def row(name: str) -> list[str]:
        rng = np.random.default_rng(0)
        ground = np.full((512, 512), 120) if name == "plain grey" else np.atleast_3d(photograph(name)).mean(axis=2)
        y, x = np.indices(ground.shape) - np.reshape(ground.shape, (2, 1, 1)) // 2
        shares = []
        for angle, sign in ((0, 1), (0.03, -1), (0.6, 1), (1.5, 1)):
            cover = np.clip(1.25 - abs(x * np.cos(angle) - y * np.sin(angle) + 60), 0, 1)
            scan = np.clip(20 + 0.8 * ground + 6 * (rng.normal(size=ground.shape) + 2 * sign * cover), 0, 255)
            shares.append(mcdemo.find_damage(scan / 255)[cover > 0.5].mean())
        return [name, *(f"{100 * share:.0f}" for share in shares)]

    header = ["Scratch at twice the grain, % marked", "Upright", "2°, dark", "34°", "86°"]
    table(header, map(row, ("plain grey", "rocket", "camera", "chelsea", "astronaut")))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    parts = {part.__name__: part for part in (repairs, clean, scratches)}
    for chosen in sys.argv[1:] or parts:
        parts[chosen]()
