"""`mcdemo remove-occlusions`: one photograph, cleared with the help of others of the same scene."""

import os
import signal
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TypeVar

import numpy as np

from mcdemo.cli import paths
from mcdemo.cli.flags import Parser, add_file_flags, add_seed_flag, read_outputs
from mcdemo.cli.output import Output
from mcdemo.cli.terminal import Progress, duration, reporting, say, share_text, stopping_by
from mcdemo.completion.driver import check_seed
from mcdemo.errors import InputError
from mcdemo.files.clip import is_clip, sharp_frames
from mcdemo.files.picture import Picture
from mcdemo.files.reader import read_file, read_picture, read_shape
from mcdemo.imaging.bursts import MAX_BURST_PIXELS, check_burst, merge_burst

_T = TypeVar("_T")

_FRAMES = 10  # that are taken from a clip
_ABOUT = f"""\
Take passers-by out of one photograph, given others from about the same spot:
2 to 50 of them, with at most {MAX_BURST_PIXELS // 10**6} megapixels in all. The result has the
reference's size and metadata, and its very pixels wherever it was clear.
One hand-held clip serves too: up to {_FRAMES} sharp, well-spread frames are chosen."""
_EXAMPLES = """\
examples:
  mcdemo remove-occlusions square/ -o empty.png
  mcdemo remove-occlusions clip.mp4 -o empty.png
  mcdemo remove-occlusions a.jpg b.jpg c.jpg --reference 1 -o b-cleared.jpg"""


@dataclass(frozen=True)
class Request:
    sources: list[Path]
    reference: Path
    output: Output
    seed: int
    quiet: bool
    frame: int | None = None  # if the one source is a clip, which of its chosen frames to clear


def read_request(words: list[str]) -> Request:
    given = _parser().parse_intermixed_args(words)
    named = paths.inputs(given.inputs)
    sources = list(dict.fromkeys(named))
    clip = len(sources) == 1 and is_clip(sources[0])
    if len(sources) == 1 and not os.path.lexists(sources[0]):
        raise InputError(f"There is no file or folder {sources[0]}. Check its name.")
    check_burst([(0, 0)] * (_FRAMES if clip else len(sources)))  # their number
    _check_reference(given.reference, _FRAMES if clip else len(named))
    reference = named[0 if clip else given.reference]
    output = read_outputs(given, [reference], inputs=sources, many=False)[reference]
    return Request(sources, reference, output, check_seed(given.seed), given.quiet, given.reference if clip else None)


def _check_reference(reference: int, count: int) -> None:
    if not 0 <= reference < count:
        raise InputError(f"--reference counts from 0, so it must be from 0 to {count - 1}, not {reference}.")


def _parser() -> Parser:
    usage = "%(prog)s IN... -o OUT [--reference N] [more flags]"
    parser = Parser("remove-occlusions", usage=usage, description=_ABOUT, epilog=_EXAMPLES)
    add_file_flags(
        parser,
        inputs="the photographs, a folder of them, or a clip",
        saved_mask="also save what was replaced, as a mask",
    )
    method = parser.add_argument_group("method")
    method.add_argument(
        "--reference",
        type=int,
        default=0,
        metavar="N",
        help="the photograph to clear, counting from 0; a folder's are in the order of their names, and a clip's "
        "chosen frames in the order of time (default: 0)",
    )
    add_seed_flag(method)
    return parser


def merge(request: Request) -> bool:
    """Whether the result was written, with every photograph read. One that cannot be read is left out."""
    with stopping_by(signal.SIG_DFL):
        began = time.monotonic()
        if request.frame is not None:
            return _merge_clip(request, request.frame, began)
        shapes = _read_all(request.sources, read_shape, request)
        if not shapes:
            return False
        check_burst(list(shapes.values()))
        with reporting(request.reference), Progress(request.reference.name, quiet=request.quiet) as progress:
            request.output.check_free()
            pictures = _read_all(list(shapes), read_picture, request)
            if pictures:
                named = {str(path): picture for path, picture in pictures.items()}
                _merge(named, list(pictures).index(request.reference), request, progress, began)
            return len(pictures) == len(request.sources)
    return False


def _merge_clip(request: Request, place: int, began: float) -> bool:
    with reporting(request.reference), Progress(request.reference.name, quiet=request.quiet) as progress:
        request.output.check_free()
        clip = sharp_frames(request.reference, count=_FRAMES, progress=partial(progress.advance, title="Reading"))
        _check_reference(place, len(clip.frames))
        chosen = f"Chose {len(clip.frames)} of its {clip.length:,} frames, to clear frame {clip.indices[place]}."
        progress.note(request.reference, *clip.notices, chosen)
        frames = {f"Frame {number}": Picture(pixels) for number, pixels in zip(clip.indices, clip.frames, strict=True)}
        _merge(frames, place, request, progress, began)
        return True
    return False


def _read_all(sources: list[Path], read: Callable[[bytes], _T], request: Request) -> dict[Path, _T]:
    """Empty if the reference fails, or is the only one that does not."""
    results = {}
    for count, source in enumerate(sources, 1):
        with reporting(source), Progress(f"{count}/{len(sources)} {source.name}", quiet=request.quiet) as progress:
            progress.stage("Reading")
            results[source] = read(read_file(source))
        if source == request.reference and source not in results:
            say("Nothing was written, since that is the reference. Choose another with --reference.")
            return {}
    if len(results) < 2:
        say(f"Nothing was written, since only {request.reference} could be read.")
        return {}
    if len(results) < len(sources):
        say(f"Going on with {len(results)} of {len(request.sources)} photographs.")
    return results


def _merge(pictures: dict[str, Picture], place: int, request: Request, progress: Progress, began: float) -> None:
    reference = list(pictures.values())[place]
    progress.note(request.reference, *reference.notices, *request.output.prepare(reference))
    images = [reference.seen if picture is reference else _without_hidden(picture) for picture in pictures.values()]
    merged = progress.follow("Merging", merge_burst(images, place, request.seed, list(pictures)))
    removed = merged.removed if reference.alpha is None else merged.removed & (reference.alpha > 0)
    outcome = f"Replaced {share_text(removed.mean())} of it" if removed.any() else "Found nothing to take out of it"
    progress.note(request.reference, *merged.caveats, f"This is the reference. {outcome}.")
    progress.stage("Saving")
    request.output.save(reference.repaired(merged.image), removed)
    progress.say(f"{request.reference} -> {request.output.path} ({duration(time.monotonic() - began)})")


def _without_hidden(picture: Picture) -> np.ndarray:
    """What lies under transparency is no view of the scene."""
    if picture.alpha is None:
        return picture.pixels
    hidden = picture.transparent if picture.pixels.ndim == 2 else picture.transparent[..., None]
    return np.ma.masked_array(picture.pixels, np.broadcast_to(hidden, picture.pixels.shape))
