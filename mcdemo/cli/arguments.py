"""From the words after `mcdemo inpaint` to a checked request. No picture is opened here."""

import math
import os
import re
import textwrap
from argparse import Namespace
from collections import deque
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mcdemo.cli import paths
from mcdemo.cli.flags import Parser, add_file_flags, add_seed_flag, read_outputs
from mcdemo.cli.output import Output
from mcdemo.completion.driver import check_seed
from mcdemo.completion.registry import Solver, look_up
from mcdemo.errors import InputError
from mcdemo.files.clip_writer import CLIP_SUFFIXES, clip_format_of
from mcdemo.files.writer import SUFFIXES
from mcdemo.imaging.findings import check_sensitivity
from mcdemo.imaging.layouts import LAYOUTS
from mcdemo.imaging.masks import MAX_GROWTH
from mcdemo.imaging.perspective import Corners
from mcdemo.imaging.registry import SOLVERS
from mcdemo.imaging.restore import REPAIRS

_DEFAULT_SOLVER = "patches"
_LAYOUT_SOLVER = "pseudo-huber"  # the default beside --layout blocks or frames, which are for matrix solvers
_FINDERS = {"damage": "--find-damage", "occluders": "--find-occluders"}
_SENSITIVITY = 0.5  # as in the library
_ABOUT = """\
Fill the holes of pictures, and remove their specks and grain, at full size.
Reads PNG, JPEG, WebP, TIFF, BMP, GIF, AVIF and HEIC."""
_EXAMPLES = """\
examples:
  mcdemo inpaint photo.jpg --mask mask.png -o repaired.png
  mcdemo inpaint photo.jpg --mask mask.png --grow 3 --repair all -o smooth.jpg
  mcdemo inpaint scans/ --find-damage -o clean/ --save-mask found/
  mcdemo inpaint facade.jpg --find-occluders 0.7 -o clear.png
  mcdemo inpaint scans/*.png --repair outliers -o clean/
  mcdemo inpaint photo.jpg --solver rmc --rank 6 --repair all -o low-rank.png
  mcdemo inpaint photo.jpg --layout blocks --repair all -o blocks.png
  mcdemo inpaint clip.mp4 --layout frames --repair all -o empty.mp4"""


@dataclass(frozen=True)
class Request:
    files: dict[Path, Output]  # each input's output
    sources: list[Path]  # under the layout frames they make one clip, which has the first one's output
    mask: Path | None  # a file or a folder
    invert_mask: bool
    finders: dict[str, float]  # the sensitivity of each that is asked for
    corners: Corners | None
    grow: int
    transparent: bool
    solver: Solver
    rank: int | None
    layout: str
    repair: str
    seed: int
    options: dict[str, Any]
    quiet: bool


def read_request(words: list[str]) -> Request:
    given = _parser(*_named_method(words)).parse_intermixed_args(_with_values_attached(words))
    solver = look_up(given.solver, SOLVERS)
    if given.invert_mask and given.mask is None:
        raise InputError("--invert-mask needs a mask. Give one with --mask.")
    finders = {name: _sensitivity(name, text) for name in _FINDERS if (text := getattr(given, name)) is not None}
    if given.corners is not None and "occluders" not in finders:
        raise InputError("--corners says where to search. Add --find-occluders.")
    if given.grow and given.mask is None and not given.transparent and not finders:
        raise InputError("--grow needs holes. Give them with --mask, --transparent, --find-damage or --find-occluders.")
    if not 0 <= given.grow <= MAX_GROWTH:
        raise InputError(f"--grow must be from 0 to {MAX_GROWTH}, not {given.grow}.")
    if given.rank is not None and given.rank < 1:
        raise InputError(f"--rank must be 1 or more, not {given.rank}. Leave it out to have it chosen.")
    sources = list(dict.fromkeys(paths.inputs(given.inputs, mask=given.mask)))
    many = len(sources) > 1 or any(map(paths.is_folder, given.inputs))
    return Request(
        _clip_output(given, sources)
        if given.layout == "frames"
        else read_outputs(given, sources, inputs=sources, many=many),
        sources,
        given.mask,
        given.invert_mask,
        finders,
        None if given.corners is None else _corners(given.corners),
        given.grow,
        given.transparent,
        solver,
        given.rank,
        given.layout,
        given.repair,
        check_seed(given.seed),
        _options(solver, given.option),
        given.quiet,
    )


def _clip_output(given: Namespace, sources: list[Path]) -> dict[Path, Output]:
    if given.transparent or given.format or any(getattr(given, name) is not None for name in _FINDERS):
        raise InputError("--layout frames does not go with --transparent, --format, --find-damage or --find-occluders.")
    path, mask = Path(given.output), None if given.save_mask is None else Path(given.save_mask)
    if path.suffix.lower() not in {*CLIP_SUFFIXES, *SUFFIXES}:
        raise InputError(f"With --layout frames, -o names a clip ({', '.join(CLIP_SUFFIXES)}) or one picture (.png).")
    if mask:
        clip_format_of(mask)
        paths.check_apart([mask], [*sources, path])
    return {sources[0]: Output(path, mask, given.overwrite, given.strip_metadata)}


def _with_values_attached(words: list[str]) -> list[str]:
    """As --flag=VALUE. argparse would take `--find-damage photo.jpg` for a sensitivity, and `-5,10` for a flag."""
    joined, rest = [], deque(words)
    while rest and rest[0] != "--":
        word = rest.popleft()
        if word in _FINDERS.values():
            word += f"={rest.popleft() if rest and _is_sensitivity(rest[0]) else _SENSITIVITY}"
        elif word == "--corners":
            numbers: list[str] = []
            while rest and len(numbers) < 8 and re.fullmatch(r"[-\d.,;() ]*\d[-\d.,;() ]*", rest[0]):
                numbers += _numbers(rest.popleft())
            word += "=" + ",".join(numbers)
        joined.append(word)
    return [*joined, *rest]


def _is_sensitivity(word: str) -> bool:
    """Whether it is one, or is meant as one, being neither a flag nor the name of an input."""
    with suppress(ValueError):
        return 0 <= float(word) <= 1 or not os.path.lexists(word)
    return not (os.path.lexists(word) or re.search(r"^-|[./\\*?\[]", word))


def _numbers(text: str) -> list[str]:
    return re.findall(r"[^,;() ]+", text)


def _sensitivity(name: str, text: str) -> float:
    try:
        return check_sensitivity(float(text))
    except ValueError as error:
        raise InputError(f"{_FINDERS[name]} takes a sensitivity from 0 to 1, such as 0.7, not '{text}'.") from error


def _corners(text: str) -> Corners:
    with suppress(ValueError):
        a, b, c, d, e, f, g, h = numbers = [float(number) for number in _numbers(text)]
        if all(map(math.isfinite, numbers)):
            return (a, b), (c, d), (e, f), (g, h)
    raise InputError("--corners takes four points, clockwise from the top left, as in 40,30 600,90 610,380 35,440.")


def _named_method(words: list[str]) -> tuple[Solver, str]:
    """The solver and the layout, whose options the help should list."""
    parser = Parser("inpaint", add_help=False)
    parser.add_argument("--solver")
    parser.add_argument("--layout", choices=tuple(LAYOUTS), default="whole")
    given = parser.parse_known_args(words)[0]
    default = _DEFAULT_SOLVER if given.layout == "whole" else _LAYOUT_SOLVER
    return look_up(default if given.solver is None else given.solver, SOLVERS), given.layout


def _parser(solver: Solver, layout: str) -> Parser:
    parser = Parser(
        "inpaint",
        usage="%(prog)s IN... -o OUT [--mask FILE] [--find-damage] [more flags]",
        description=_ABOUT,
        epilog="\n\n".join([_EXAMPLES, _solvers_help(), _options_help(solver, layout)]),
    )
    add_file_flags(
        parser,
        inputs="the pictures to repair, or folders of them",
        saved_mask="also save what was filled, as a mask: a file, or a folder for several pictures",
    )
    add = parser.add_argument_group("what to repair").add_argument
    add(
        "--mask",
        type=Path,
        metavar="FILE",
        help="as large as each picture; white or opaque marks a hole; or a folder of masks with the pictures' names",
    )
    add("--invert-mask", action="store_true", help="black or transparent marks a hole")
    for name, what in (("damage", "dust, scratches and creases"), ("occluders", "what is in front of a regular wall")):
        text = f"find and fill {what}; from 0 to 1, where more marks more (default: {_SENSITIVITY})"
        add(_FINDERS[name], dest=name, nargs="?", metavar="SENSITIVITY", help=text)
    add(
        "--corners",
        metavar="X,Y X,Y X,Y X,Y",
        help="for --find-occluders: a rectangle on the wall, in pixels, clockwise from the top left (default: found)",
    )
    add("--transparent", action="store_true", help="fill the picture's transparent pixels; it comes out opaque")
    add("--grow", type=int, default=0, metavar="N", help="widen the holes by N pixels all round")
    add(
        "--repair",
        choices=REPAIRS,
        default="holes",
        help="only the holes (default); also specks; or also grain, which changes every pixel",
    )
    method = parser.add_argument_group("method")
    add = method.add_argument
    add("--solver", default=solver.name, metavar="NAME", help="from the list below (default: %(default)s)")
    add("--rank", type=int, metavar="N", help="for a matrix solver (default: chosen from the picture)")
    add(
        "--layout",
        choices=tuple(LAYOUTS),
        default="whole",
        help="a row of the matrix is a row of the picture (default); one small block; or one pixel through a clip or "
        f"several aligned pictures. With the last two the default solver is {_LAYOUT_SOLVER}",
    )
    add("--option", action="append", default=[], metavar="NAME=VALUE", help="a solver's option; may be repeated")
    add_seed_flag(method)
    return parser


def _solvers_help() -> str:
    return "solvers:" + "".join(f"\n  {name:<15}{solver}" for name, solver in SOLVERS.items())


def _options_help(solver: Solver, layout: str) -> str:
    lines = [f"options of {solver.name} (for another's, add --solver NAME to --help):"]
    for name, option in solver.options.describe().items():
        default = LAYOUTS[layout].defaults(solver).get(name, option.default)
        shown = "chosen from the picture" if default is None else str(default).lower()
        text = f"{option.help} It is {option.allowed} (default: {shown})."
        lines.append(textwrap.fill(text, 79, initial_indent=f"  {name:<14} ", subsequent_indent=" " * 17))
    return "\n".join(lines)


def _options(solver: Solver, pairs: list[str]) -> dict[str, Any]:
    known, options = solver.options.describe(), {}
    for pair in pairs:
        name, equals, value = pair.partition("=")
        if not equals:
            raise InputError(f"--option takes NAME=VALUE, such as max_iter=50, not '{pair}'.")
        if name not in known:
            raise InputError(f"{solver.name} has no option '{name}'. Its options are {', '.join(known)}.")
        options[name] = known[name].parse(value)
    return options
