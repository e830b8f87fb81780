"""Drawn facades in perspective, and things to put in front of them. Every picture follows from its seed."""

import cv2
import numpy as np
from PIL import Image, ImageDraw, ImageFont

KINDS = ("branches", "trunk", "cables", "railing", "lettering")
FINE = 2  # everything is drawn this many times larger, then reduced


def clouds(rng: np.random.Generator, shape: tuple[int, ...], size: float) -> np.ndarray:
    """Smooth noise of about unit deviation, with features `size` pixels across."""
    coarse = rng.normal(size=(int(shape[0] / size) + 2, int(shape[1] / size) + 2)).astype(np.float32)
    return cv2.resize(coarse, shape[1::-1], interpolation=cv2.INTER_CUBIC)


def elevation(rng: np.random.Generator, side: int) -> np.ndarray:
    """A wall seen square on: masonry or glass, with blinds, lit rooms, reflections and uneven light."""
    glazed = rng.random() < 0.4
    masonry = rng.uniform(70, 225) * (1 + rng.uniform(-0.05, 0.22) * np.array([1, 0, -1]))
    glass = rng.uniform(25, 150) * (1 + rng.uniform(0, 0.35) * np.array([-1, 0, 1]))
    frame = np.full(3, rng.choice([25, 60, 170, 235]))
    wall = np.full((side, side, 3), frame if glazed else masonry, np.float32)
    bay, storey = (int(side / count) for count in rng.uniform(9, 34) * rng.uniform(0.7, 1.2, 2))
    wide, tall = rng.uniform(0.82, 0.93, 2) if glazed else rng.uniform(0.45, 0.8, 2)
    mirrored = np.tanh(4 * (clouds(rng, wall.shape, side / 5) + 0.35 * clouds(rng, wall.shape, side / 50)))
    mirrored = mirrored[..., None] * rng.choice([0, 10, 20, 35])
    variety, blinds, bars = rng.uniform(2, 22), rng.choice([0, 0.1, 0.35]), rng.integers(1, 4)
    lefts = np.cumsum(bay * rng.choice([1, 1, 1, 1 if glazed else 1.4], 60)).astype(int) - bay
    for top in range(0, side, storey):
        if not glazed:
            wall[top + storey - max(2, storey // 12) : top + storey] = masonry * 0.7
        for left in lefts[lefts < side]:
            at = np.s_[top : top + int(tall * storey), left : left + int(wide * bay)]
            pane = wall[at]
            pane[:] = glass + rng.normal(0, variety) + mirrored[at]
            if rng.random() < blinds:
                pane[: int(rng.uniform(0.2, 1) * len(pane))] = rng.choice([20, 150, 210]) + rng.normal(0, 8, 3)
            pane[: len(pane) // 8] *= 0.6
            if not glazed:
                pane[:, :2] = pane[:, -2:] = pane[-3:] = frame
                for bar in range(1, bars):
                    pane[:, bar * pane.shape[1] // bars :][:, :2] = frame
    y, x = np.mgrid[:side, :side].astype(np.float32)
    extra = rng.choice(["none", "none", "none", "balconies", "braces", "neighbour"])
    if extra == "balconies":  # with slanted shadows beneath them
        across, down = x % (2 * bay) / bay, y % storey / storey
        wall[(across < 1.3) & (down > 0.65)] = rng.uniform(120, 245)
        wall[(across > down) & (across < 1.3 + down) & (down < 0.3)] *= 0.3
    elif extra == "braces":
        wall[np.minimum((x / bay + y / storey) % 2, (x / bay - y / storey) % 2) < 0.1] = frame
    elif extra == "neighbour" and glazed:  # mirrored in uneven panes
        x, y = (along + bay / 8 * clouds(rng, wall.shape, bay / 1.5) for along in (x, y))
        wall[(abs(x / side % 0.4 - 0.2) < 0.1) & ((x % (0.7 * bay) < 4) | (y % (0.6 * storey) < 6))] *= 0.35
    light = 1 + 0.08 * clouds(rng, wall.shape, side / 2) + 0.025 * clouds(rng, wall.shape, 5)
    return wall * light[..., None]


def facade(seed: int, width: int = 420, height: int = 340) -> np.ndarray:
    """A wall through a slightly distorting lens; some have sky above them or a second wall beside them."""
    rng = np.random.default_rng([seed, 0])
    side = 3 * max(width, height)
    y, x = (np.mgrid[: FINE * height, : FINE * width].astype(np.float32) + 0.5) / (FINE * width)
    x, y = x - 0.5, y - height / width / 2
    bulge = 1 + rng.uniform(-0.02, 0.03) * (x * x + y * y)
    yaw, pitch, roll = rng.uniform([-0.75, -0.1, -0.12], [0.75, 0.55, 0.12])
    camera = cv2.Rodrigues(np.array([pitch, 0, 0]))[0] @ cv2.Rodrigues(np.array([0, 0, roll]))[0]
    rays = np.dstack([x * bulge, y * bulge, np.full_like(x, rng.uniform(1.1, 2))]) @ camera.T
    edge = -np.sign(yaw) * rng.uniform(0.1, 0.25)
    corner = np.array([edge, 0, rays[..., 2].mean()])
    texture = elevation(rng, side)

    def view(angle: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        along, normal = np.array([np.cos(angle), 0, np.sin(angle)]), np.array([-np.sin(angle), 0, np.cos(angle)])
        hits = rays * ((corner @ normal) / np.maximum(rays @ normal, 0.05))[..., None] - corner
        u, v = (hits @ along).astype(np.float32), hits[..., 1].astype(np.float32)
        return cv2.remap(texture, u * side / 2, v * side / 2, cv2.INTER_LINEAR, borderMode=cv2.BORDER_WRAP), u, v

    picture, u, v = view(yaw)
    sky = np.array([150, 185, 230]) + 14 * clouds(rng, x.shape, width / 2)[..., None]
    setting = rng.choice(["alone", "alone", "sky", "second wall"])
    if setting != "alone":
        beside = sky if setting == "sky" else 0.7 * view(yaw - np.sign(yaw) * 1.3)[0]
        picture = np.where((u * edge > 0)[..., None], beside, picture)
    if setting == "sky":
        picture = np.where((v < np.quantile(v, 0.15))[..., None], sky, picture)
    return cv2.resize(picture.astype(np.float32), (width, height), interpolation=cv2.INTER_AREA).clip(0, 255)


def _tree(draw: ImageDraw.ImageDraw, rng: np.random.Generator, size: np.ndarray, lean: float, girth: float) -> None:
    growing = [(size * [rng.uniform(0.25, 0.75), 1], lean, girth, 0.02)]
    while growing:
        at, angle, thick, bend = growing.pop()
        for step in range(200):
            end = at + size[1] / 40 * np.array([np.sin(angle), -np.cos(angle)])
            draw.line([*at, *end], 255, round(thick))
            draw.ellipse([*(end - thick / 2 + 0.5), *(end + thick / 2 - 0.5)], 255)
            at, angle, thick = end, angle + rng.normal(0, bend), thick * 0.975
            if thick < 1.3 * FINE or (at < 0).any() or (at > size).any():
                break
            if step > 4 and rng.random() < 0.14:
                growing.append((at, angle + rng.choice([-1, 1]) * rng.uniform(0.4, 1), thick * 0.6, 0.1))
                thick *= 0.9


def occluder(kind: str, seed: int, shape: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    """How much of each pixel it covers, and its colour there."""
    rng = np.random.default_rng([seed, 1 + KINDS.index(kind)])
    size, unit = FINE * np.array(shape[1::-1]), FINE * max(shape[:2]) / 400
    sheet = Image.new("L", tuple(size))
    draw = ImageDraw.Draw(sheet)
    colour, mottle = rng.uniform(12, 60) + rng.normal(0, 3, 3), 3.0
    if kind in ("branches", "trunk"):
        lean, girth = (rng.uniform(-0.7, 0.7), rng.uniform(6, 11)) if kind == "branches" else (rng.normal(0, 0.04), 18)
        _tree(draw, rng, size, lean, girth * unit)
        colour, mottle = rng.uniform(30, 95) * np.array([1, rng.uniform(0.75, 1), rng.uniform(0.5, 0.8)]), 7.0
    elif kind == "cables":
        t = np.linspace(0, 1, 80)
        for _ in range(rng.integers(2, 7)):
            heights = np.polyval(np.polyfit([0, 0.5, 1], rng.uniform(0.1, 0.9) + rng.normal(0, 0.17, 3), 2), t)
            draw.line((np.c_[t, heights] * size).ravel().tolist(), 255, round(rng.uniform(1.5, 4) * unit), "curve")
    elif kind == "railing":
        top, slope, lean, thick = rng.uniform([0.4, -0.3, -0.2, 2.5], [0.6, 0.3, 0.2, 4.5])
        draw.line([0, top * size[1], size[0], (top + slope) * size[1]], 255, round(1.5 * thick * unit))
        for x in np.arange(0.03, 1, rng.uniform(0.08, 0.15)):
            draw.line([*(size * [x, top + slope * x]), *(size * [x + lean, 1.2])], 255, round(thick * unit))
        colour = colour if rng.random() < 0.6 else rng.uniform(20, 240, 3)
    else:
        for row in range(rng.integers(1, 4)):
            word = str(rng.choice(["Open daily", "TO LET", "Proof 4738", "Bakery & Cafe", "No parking", "SAMPLE"]))
            font = ImageFont.load_default(size[1] * rng.uniform(0.1, 0.2))
            at = size * [rng.uniform(0.02, 0.3), 0.08 + 0.3 * row]
            draw.text(tuple(at), word, 255, font, stroke_width=int(rng.choice([0, 0, 1]) * unit))
        colour = rng.uniform(0, 255, 3) if rng.random() < 0.7 else np.full(3, rng.choice([10, 248]))
    grain = mottle * (0.7 * clouds(rng, shape, 1.5) + 0.7 * clouds(rng, shape, 25))
    return np.asarray(sheet.reduce(FINE), np.float32) / 255, colour + grain[..., None]


def photographed(scene: np.ndarray, seed: int) -> np.ndarray:
    """With grain, and for odd seeds a soft lens and JPEG."""
    rng = np.random.default_rng([seed, 9])
    scene = cv2.GaussianBlur(scene, (0, 0), 0.6) if seed % 2 else scene
    picture = (scene + rng.normal(0, 1.5, scene.shape)).round().clip(0, 255).astype(np.uint8)
    if seed % 2:
        coded = cv2.imencode(".jpg", picture[..., ::-1], [cv2.IMWRITE_JPEG_QUALITY, 88])[1]
        picture = cv2.imdecode(coded, cv2.IMREAD_COLOR)[..., ::-1].copy()
    return picture


def occluded(scene: np.ndarray, kind: str, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """A photograph of the scene with an occluder in front, and how much of each pixel that covers."""
    cover, colour = occluder(kind, seed, scene.shape)
    return photographed(scene + cover[..., None] * (colour - scene), seed), cover
