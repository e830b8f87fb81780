"""What the Compare page shows of a playback, as plain data."""

from collections import ChainMap
from collections.abc import Mapping
from itertools import pairwise
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from mcdemo.cores import split
from mcdemo.imaging.metrics import psnr
from mcdemo.imaging.restore import Frame
from mcdemo.lab.compare.playback import Playback, Playhead
from mcdemo.lab.display import data_uri, mask_uri, strip_uri
from mcdemo.lab.experiments.scene import Scene
from mcdemo.lab.running.pool import JOBS
from mcdemo.lab.running.recording import Point, Recording
from mcdemo.lab.turns import in_turn

_CHART_POINTS = 300
_INPUTS: WeakKeyDictionary[Scene, dict[str, Any]] = WeakKeyDictionary()


def readout(recording: Recording, frame: Frame) -> str:
    """A frame's error, in words."""
    error = recording.points[frame.iteration - 1].error if frame.iteration else None
    if error is None:
        return ""
    if recording.scene.truth is None:
        return f"Held-out error {error:.4f}"
    return f"RMSE {error:.4f} · {psnr(error):.1f} dB" if error else "RMSE 0 · exact"


@in_turn
def input_report(scene: Scene) -> dict[str, Any]:
    """The input as a browser draws it. The strokes are not in `base`, since the brush draws those itself.

    A clip, here and in the panes, travels as one strip of all its frames, which the browser plays by itself.
    """
    if scene not in _INPUTS:
        picture = scene.picture.with_pixels(scene.strip(scene.image))
        _INPUTS[scene] = {
            "image": strip_uri(picture) if scene.is_clip else data_uri(picture, lossless=True),
            "size": scene.size,
            "frames": len(scene.image) if scene.is_clip else 1,
            "base": mask_uri(scene.strip(scene.unpainted)),
            "hidden": float(scene.hidden.mean()),
        }
    return _INPUTS[scene]


def report(playback: Playback, views: Mapping[str, str], replay: int | None, *, small: bool = False) -> dict[str, Any]:
    """`views` says how to draw each solver's pane, and `replay` at which iteration, if not the latest.

    Panes that are `small` show the picture at about half its size or less, and get no more than that while it moves.
    """
    scene = playback.experiment.setup.scene
    replay = None if playback.moving else replay
    heads = list(playback.heads.items())

    def draw(start: int, stop: int) -> dict[str, Any]:
        some = heads[start:stop]
        return {name: _pane(playback, head, views.get(name, "picture"), replay, small) for name, head in some}

    # At rest the solvers' cores are free, and each pane needs a PNG and an SSIM, which Stop would wait for in turn.
    panes = ChainMap(*split(draw, len(heads), work=0 if playback.moving else 100 * scene.image.size))
    return {
        "moving": playback.moving,
        "over": playback.over,
        "period": playback.period,
        "small": small,
        "size": scene.size,
        "hasTruth": scene.truth is not None,
        "reference": scene.input_errors,
        "replay": replay,
        "last": max(head.iteration for head in playback.heads.values()),
        "solvers": {
            solver: {
                "pane": panes[solver],
                "row": _row(playback, head),
                "curve": _curve(head.points),
                "state": playback.state_of(solver),
                "ended": head.at_end,
                "error": head.recording.error if head.at_end else None,
                "caveats": list(head.recording.caveats if head.at_end else head.recording.early_caveats),
            }
            for solver, head in playback.heads.items()
        },
    }


def _pane(playback: Playback, head: Playhead, view: str, replay: int | None, small: bool) -> dict[str, Any]:
    """While it runs, `passed` has frames to show first: more frames a tick cost a browser far less than more ticks."""
    recording, frame = head.recording, head.frame

    def describe(frame: Frame, *, lossless: bool = False) -> dict[str, Any]:
        image = recording.render(frame, view, "exact" if lossless else "half" if small and playback.moving else "full")
        return {"image": image, "iteration": frame.iteration, "readout": readout(recording, frame)}

    if frame is None:
        return describe(recording.trial) if recording.trial and playback.moving else {}
    if playback.moving:
        passed = head.passed if playback.mode == "running" and not JOBS.crowded else []
        return describe(frame) | {"passed": {k: describe(each) for k, each in enumerate(passed)}}
    if replay is not None and replay < frame.iteration:
        return describe(recording.frame_at(replay) or frame)
    pane = describe(frame, lossless=True)
    if playback.over and (similarity := recording.similarity(frame)) is not None:
        pane["readout"] += f" · SSIM {similarity:.3f}"
    return pane


def _row(playback: Playback, head: Playhead) -> dict[str, Any]:
    if head.frame is None:
        return {}
    point, has_truth = head.recording.points[head.iteration - 1], head.recording.scene.truth is not None
    return {
        "error": point.error,
        "psnr": psnr(point.error) if has_truth and point.error else None,
        "ssim": head.recording.similarity(head.frame) if playback.over else None,
        "rank": head.frame.details.get("rank"),
        "iterations": point.iteration,
        "seconds": point.seconds,
    }


def _curve(points: list[Point]) -> dict[str, Any]:
    """Columns of at most about _CHART_POINTS numbers. `stage` is true where δ has just shrunk."""
    stages = [k for k, (a, b) in enumerate(pairwise(points), 1) if a.delta != b.delta][:_CHART_POINTS]
    spread = np.linspace(0, len(points) - 1, min(len(points), _CHART_POINTS)).round().astype(int).tolist()
    kept = sorted({*spread, *stages})
    columns = {name: [_rounded(getattr(points[k], name)) for k in kept] for name in Point._fields}
    return columns | {"stage": [k in stages for k in kept]}


def _rounded(value: float | None) -> float | None:
    return None if value is None else float(f"{value:.6g}")
