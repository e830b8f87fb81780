"""What can be taken away from a playback: its results, its curves as CSV, a figure for slides, and an animation."""

import csv
import io
import math

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from mcdemo.files.clip_writer import encode_clip
from mcdemo.files.picture import Picture
from mcdemo.files.writer import encode, encode_mask, flattened
from mcdemo.imaging.metrics import psnr
from mcdemo.lab.compare.playback import Playback
from mcdemo.lab.compare.report import readout
from mcdemo.lab.display import FRAME_RATE, GREY, colour_of, with_holes
from mcdemo.lab.experiments.experiment import METHODS
from mcdemo.lab.experiments.scene import Scene

_INK, _RULE = "#1F2330", "#E3E5EB"
_GIF_FRAMES = 24


def result_kinds(scene: Scene) -> tuple[str, ...]:
    """The last of these formats is lossless."""
    return ("MP4", "TIFF") if scene.is_clip else ("PNG",)


def result_file(solver: str, kind: str, playback: Playback) -> bytes:
    recording, frame = playback.heads[solver].recording, playback.heads[solver].frame
    assert frame
    if recording.scene.is_clip:
        return encode_clip(recording.pixels(frame), kind, fps=FRAME_RATE)
    return encode(recording.picture(frame), kind)


def mask_file(scene: Scene) -> bytes:
    return encode_clip(scene.hidden * np.uint8(255), "TIFF") if scene.is_clip else encode_mask(scene.hidden)


def curves_csv(playback: Playback) -> str:
    has_truth = playback.experiment.setup.scene.truth is not None
    text = io.StringIO()
    table = csv.writer(text)
    measures = ["rmse", "rmse_hidden", "psnr"] if has_truth else ["held_out_median_error"]
    table.writerow(["solver", "iteration", "seconds", *measures, "objective", "delta"])
    for solver, head in playback.heads.items():
        for point in head.points:
            errors = [point.error, point.hidden_error, psnr(point.error or 0)][: len(measures)]
            table.writerow([solver, point.iteration, f"{point.seconds:.4f}", *errors, point.objective, point.delta])
    return text.getvalue()


def figure_png(playback: Playback, moment: int = 0) -> bytes:
    """Of a clip it shows the frame `moment`."""
    buffer = io.BytesIO()
    _sheet(playback, _last(playback), 2400, moment).save(buffer, "PNG", compress_level=3)
    return buffer.getvalue()


def animation_gif(playback: Playback, width: int = 1080) -> bytes:
    """Early iterations are shown one by one, and later ones ever more sparsely. A clip plays meanwhile."""
    scene, steps = playback.experiment.setup.scene, np.geomspace(1, _last(playback), _GIF_FRAMES).round().astype(int)
    if scene.is_clip:
        moments = range(0, len(scene.image), step := math.ceil(len(scene.image) / (2 * _GIF_FRAMES)))
        stills = [(steps[min(2 * k * len(steps) // len(moments), len(steps) - 1)], at) for k, at in enumerate(moments)]
        durations = [round(1000 * step / FRAME_RATE)] * len(stills)
    else:
        stills = [(iteration, 0) for iteration in np.unique(steps)]
        durations = [*[260] * (len(stills) - 1), 2500]
    palette = _sheet(playback, _last(playback), width).quantize(255, Image.Quantize.FASTOCTREE)
    first, *rest = (
        _sheet(playback, iteration, width, moment).quantize(palette=palette, dither=Image.Dither.NONE)
        for iteration, moment in stills
    )
    buffer = io.BytesIO()
    first.save(buffer, "GIF", save_all=True, append_images=rest, duration=durations if rest else 2500, loop=0)
    return buffer.getvalue()


def _last(playback: Playback) -> int:
    return max(1, *(head.iteration for head in playback.heads.values()))


def _text(draw: ImageDraw.ImageDraw, at: tuple[float, float], text: str, size: float, fill: str, anchor: str) -> None:
    plain = text.replace("ℓ", "L").replace(" · ", ",  ")  # Pillow's font has little beyond ASCII
    draw.text(at, plain, fill, ImageFont.load_default(size), anchor)


def _sheet(playback: Playback, iteration: int, width: int, moment: int = 0) -> Image.Image:
    """The input and each solver's picture in a row, with the curves beneath."""
    scene, rank = playback.experiment.setup.scene, playback.experiment.rank
    at = moment % len(scene.image) if scene.is_clip else ...
    panes: list[tuple[str, str, str, Picture]] = [
        ("Input", _INK, f"{scene.hidden.mean():.0%} hidden", with_holes(scene.image[at], scene.hidden[at]))
    ]
    for solver, head in playback.heads.items():
        if head.frame:
            frame = head.frame if iteration >= head.iteration else head.recording.frame_at(iteration) or head.frame
            caption = readout(head.recording, frame)
            picture = scene.picture.with_pixels(head.recording.pixels(frame)[at])
            panes.append((METHODS[solver].title, colour_of(solver), caption, picture))

    gap = width / 60
    cell = (width - gap * (len(panes) + 1)) / len(panes)
    letter = min(gap * 1.15, cell / 15)
    scale = min(cell / scene.size[0], min(1.3 * cell, width / 2.5) / scene.size[1])
    size = max(1, round(scene.size[0] * scale)), max(1, round(scene.size[1] * scale))
    top = gap + 1.6 * letter
    below = top + size[1] + 2.4 * letter
    sheet = Image.new("RGB", (width, round(below + 14 * gap)), "white")
    draw = ImageDraw.Draw(sheet)
    for place, (title, colour, caption, picture) in enumerate(panes):
        left = gap + place * (cell + gap)
        resampling = Image.Resampling.NEAREST if scale >= 3 and not scene.is_clip else Image.Resampling.LANCZOS
        sheet.paste(Image.fromarray(flattened(picture)).resize(size, resampling), (round(left), round(top)))
        _text(draw, (left, top - 0.5 * letter), title, letter, colour, "ls")
        _text(draw, (left, top + size[1] + 1.3 * letter), caption, 0.85 * letter, _INK, "ls")

    measure = "Held-out median error" if scene.truth is None else "RMSE"
    ranked = any(head.recording.task.rank for head in playback.heads.values())
    setting = f", at rank {rank}" * ranked + ", in blocks" * (playback.experiment.layout == "blocks")
    _text(draw, (gap, below + gap), f"{measure} by iteration{setting}", 0.9 * gap, _INK, "ls")
    chart = _chart(playback, iteration, (2 * width, round(25 * gap)), 2 * gap).reduce(2)
    sheet.paste(chart, (0, round(below + 1.3 * gap)))
    return sheet


def _chart(playback: Playback, iteration: int, size: tuple[int, int], gap: float) -> Image.Image:
    chart = Image.new("RGB", size, "white")
    draw, last = ImageDraw.Draw(chart), max(_last(playback), 2)
    curves = {s: [(p.iteration, p.error) for p in h.points if p.error is not None] for s, h in playback.heads.items()}
    highest = max((error for curve in curves.values() for _, error in curve), default=0) or 1
    rung = _round_step(highest / 4)
    ceiling = math.ceil(highest / rung) * rung
    left, right, top, bottom = 4 * gap, size[0] - 1.5 * gap, gap, size[1] - 2 * gap

    def place(x: float, y: float) -> tuple[float, float]:
        return left + (right - left) * x / last, bottom - (bottom - top) * y / ceiling

    for level in np.arange(0, ceiling + rung / 2, rung):
        draw.line([place(0, level), place(last, level)], _RULE, max(1, round(gap / 16)))
        _text(draw, (left - gap / 2, place(0, level)[1]), f"{level:g}", 0.8 * gap, GREY, "rm")
    for tick in range(0, last + 1, max(1, round(_round_step(last / 10)))):
        _text(draw, (place(tick, 0)[0], bottom + gap / 2), str(tick), 0.8 * gap, GREY, "mt")
    for solver, curve in curves.items():
        if path := [place(x, y) for x, y in curve if x <= iteration]:
            draw.line(path, colour_of(solver), round(gap / 6), joint="curve")
            draw.circle(path[-1], gap / 4, colour_of(solver))
    return chart


def _round_step(least: float) -> float:
    power = 10.0 ** math.floor(math.log10(least))
    return next(multiple * power for multiple in (1, 2, 5, 10) if multiple * power >= least)
