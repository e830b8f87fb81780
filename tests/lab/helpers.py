import time

import numpy as np

from mcdemo.files.picture import Picture
from mcdemo.files.writer import encode
from mcdemo.imaging.damage import Damage
from mcdemo.lab.experiments.experiment import Experiment
from mcdemo.lab.experiments.scene import Setup


def cloth(height=48, width=64):
    rows, cols = np.mgrid[:height, :width]
    return (120 + 50 * np.sin(rows[..., None] / [3, 4, 5]) + 50 * np.sin(cols[..., None] / [5, 4, 3])).astype(np.uint8)


def small(solvers=("als", "rmc"), options=None, repair="all", rank=3, **setup):
    setup = {"upload": encode(Picture(cloth())), "damage": Damage(drop=0.2, salt_pepper=0.1), **setup}
    return Experiment(Setup(**setup), solvers, rank, repair, options or {})


def passing(count=16):
    """A white square crosses the cloth."""
    frames = np.stack([cloth()] * count)
    for k, frame in enumerate(frames):
        frame[20:28, 4 * k : 4 * k + 4] = 255
    return frames


def small_clip(solvers=("pseudo-huber",), count=16, **setup):
    strip = encode(Picture(np.vstack(passing(count))))
    return small(solvers, rank=1, **{"upload": strip, "frames": count, "damage": Damage(), **setup})


def until(done, tick=lambda: None):
    """Fails only if something hangs."""
    deadline = time.monotonic() + 120
    while not done():
        assert time.monotonic() < deadline
        tick()
        time.sleep(0.002)


def played(playback):
    """Ticks without the pace that is meant for eyes."""

    def hurry():
        for head in playback.heads.values() if playback.mode == "running" else ():
            head.goal += 5
        playback.tick()

    until(lambda: not playback.moving, hurry)
    playback.tick()
    return playback
