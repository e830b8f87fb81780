"""Reading an uploaded clip in the background, which can take as long as the clip lasts."""

import math
import re
import threading
from concurrent.futures import CancelledError, Future

import numpy as np

from mcdemo.errors import InputError
from mcdemo.files.clip import read_clip, read_stack
from mcdemo.files.picture import Picture
from mcdemo.files.writer import encode
from mcdemo.lab.experiments.scene import FRAME_SHAPE, MAX_FRAMES
from mcdemo.lab.uploads import DECODING, File, Upload


class ClipReading:
    """One clip, or several pictures in the order of their names, reduced to the size of an experiment."""

    def __init__(self, files: list[File]) -> None:
        self.name = f"{files[0].name:.100}" if len(files) == 1 else f"{len(files)} pictures"
        self.progress = 0.0
        self._upload: Future[Upload] = Future()
        self._cancelled = False
        threading.Thread(target=self._read, args=[sorted(files, key=_in_order)], daemon=True).start()

    @property
    def done(self) -> bool:
        return self._upload.done()

    def cancel(self) -> None:
        self._cancelled = True

    def result(self) -> Upload:
        try:
            return self._upload.result()
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from error

    def _report(self, progress: float) -> None:
        if self._cancelled:
            raise CancelledError
        self.progress = progress

    def _read(self, files: list[File]) -> None:
        area, sources = math.prod(FRAME_SHAPE), [file.data for file in files]
        try:
            with DECODING:
                if len(sources) == 1:
                    clip = read_clip(sources[0], count=MAX_FRAMES, area=area, progress=self._report)
                else:
                    clip = read_stack(sources, count=MAX_FRAMES, area=area, progress=self._report)
            count, height, width = clip.frames.shape[:3]
            strip = encode(Picture(np.concatenate(clip.frames)))
            self._upload.set_result(Upload(self.name, strip, shape=(height, width), notices=clip.notices, frames=count))
        except Exception as error:  # `result` raises it
            self._upload.set_exception(error)


def _in_order(file: File) -> str:
    """By name, with 2 before 10."""
    return re.sub(r"\d+", lambda number: number[0].zfill(20), file.name)
