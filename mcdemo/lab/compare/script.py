"""“Show as Python”: a short script that reproduces a playback's numbers, and the functions that it calls."""

from dataclasses import asdict
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from mcdemo.completion.registry import look_up
from mcdemo.errors import InputError
from mcdemo.files.reader import read_file
from mcdemo.imaging.baselines import BASELINES
from mcdemo.imaging.damage import Damage
from mcdemo.imaging.restore import Restoration
from mcdemo.lab.compare.playback import Playback, Playhead
from mcdemo.lab.experiments import archive
from mcdemo.lab.experiments.scene import SAMPLE, SEED, Scene, Setup

FILE_NAME = f"experiment{archive.SUFFIX}"


def sample_scene(sample: str, *, seed: int = 0, **damage: Any) -> Scene:
    """A picture or the clip of the gallery, damaged as on the Compare page.

    The scene has `image` and `mask`, which `inpaint` takes; `truth`; and `errors(result)`, which gives the RMSE over
    all pixels and over the hidden ones. `damage` is any of text, text_size, drop, blocks, scratches, salt_pepper,
    impulses, gaussian, dust and creases.
    """
    return Scene(Setup(SAMPLE.check(sample), damage=Damage.build("The damage", damage), seed=SEED.check(seed)))


def open_scene(path: str | PathLike[str]) -> Scene:
    """The scene of a saved experiment.

    If its picture came damaged, `truth` is None, `mask` includes the held-out pixels, and `errors(result)` gives the
    median error on those, and None.
    """
    try:
        return Scene(archive.load(read_file(Path(path))).setup)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def baseline(name: str, image: Any, mask: Any, *, repair: str = "holes", layout: str = "whole") -> np.ndarray:
    """The Compare page's "biharmonic" fill or "median" filter. The arguments are those of `inpaint`."""
    *_, last = Restoration(image, mask, look_up(name, BASELINES), None, repair, 0, {}, layout=layout).frames()
    return last.image


def needs_file(setup: Setup) -> bool:
    return bool(setup.upload or setup.mask or setup.strokes or setup.corners)


def script(playback: Playback) -> str:
    setup = playback.experiment.setup
    if needs_file(setup):
        scene = f"lab.open_scene({FILE_NAME!r})"
    else:
        plain = asdict(Damage())
        damage = {name: value for name, value in asdict(setup.damage).items() if value != plain[name]}
        scene = f"lab.sample_scene({setup.sample!r}, {_keywords({**damage, 'seed': setup.seed})})"
    label = "held-out error" if setup.scene.truth is None else "RMSE"
    lines = ["import mcdemo", "from mcdemo import lab", "", f"scene = {scene}"]
    for solver, head in playback.heads.items():
        if head.frame and head.points[-1].error is not None:
            lines += ["", *_solve(head), f'print(f"{solver}: {label} {{scene.errors(result)[0]:.4f}}")']
    return "\n".join(lines) + "\n"


def _solve(head: Playhead) -> list[str]:
    task = head.recording.task
    shared = {**({"layout": task.layout} if task.layout != "whole" else {}), "repair": task.repair}
    if task.solver in BASELINES:
        return [f"result = lab.baseline({task.solver!r}, scene.image, scene.mask, {_keywords(shared)})"]
    rank = {"rank": task.rank} if task.rank else {}
    keywords = {"solver": task.solver, **rank, **shared, "seed": task.setup.seed, **dict(task.options)}
    arguments = f"scene.image, scene.mask, {_keywords(keywords)}"
    if head.at_end and not head.recording.error:
        return [f"result = mcdemo.inpaint({arguments})"]
    return [
        f"frames = mcdemo.inpaint_steps({arguments})",
        f"result = next(frame for frame in frames if frame.iteration == {head.iteration}).image",
    ]


def _keywords(values: dict[str, Any]) -> str:
    return ", ".join(f"{name}={value!r}" for name, value in values.items())
