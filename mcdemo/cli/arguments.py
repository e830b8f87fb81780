"""From the words after `mcdemo inpaint` to a checked request. No picture is opened here."""

import argparse
import glob
import os
import textwrap
import unicodedata
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NoReturn

from mcdemo.completion.driver import check_seed
from mcdemo.completion.registry import Solver, look_up
from mcdemo.errors import InputError
from mcdemo.files.writer import SUFFIXES
from mcdemo.imaging.masks import MAX_GROWTH
from mcdemo.imaging.registry import SOLVERS
from mcdemo.imaging.restore import REPAIRS

_DEFAULT_SOLVER = "patches"
_FORMATS = [suffix[1:] for suffix in SUFFIXES]
_ABOUT = """\
Fill the holes of pictures, and remove their specks and grain, at full size.
Reads PNG, JPEG, WebP, TIFF, BMP, GIF, AVIF and HEIC."""
_EXAMPLES = """\
examples:
  mcdemo inpaint photo.jpg --mask mask.png -o repaired.png
  mcdemo inpaint photo.jpg --mask mask.png --grow 3 --repair all -o smooth.jpg
  mcdemo inpaint scans/*.png --repair outliers -o clean/
  mcdemo inpaint photo.jpg --solver rmc --rank 6 --repair all -o low-rank.png"""


@dataclass(frozen=True)
class Request:
    files: dict[Path, Path]  # each input's output
    mask: Path | None
    invert_mask: bool
    grow: int
    transparent: bool
    solver: Solver
    rank: int | None
    repair: str
    seed: int
    options: dict[str, Any]
    overwrite: bool
    quiet: bool


def read_request(words: list[str]) -> Request:
    given = _parser(_named_solver(words)).parse_intermixed_args(words)
    solver = look_up(given.solver, SOLVERS)
    if given.invert_mask and given.mask is None:
        raise InputError("--invert-mask needs a mask. Give one with --mask.")
    if given.grow and given.mask is None and not given.transparent:
        raise InputError("--grow needs holes. Give them with --mask or --transparent.")
    if not 0 <= given.grow <= MAX_GROWTH:
        raise InputError(f"--grow must be from 0 to {MAX_GROWTH}, not {given.grow}.")
    if given.rank is not None and given.rank < 1:
        raise InputError(f"--rank must be 1 or more, not {given.rank}. Leave it out to have it chosen.")
    return Request(
        _outputs(_inputs(given.inputs), given.output, given.format),
        given.mask,
        given.invert_mask,
        given.grow,
        given.transparent,
        solver,
        given.rank,
        given.repair,
        check_seed(given.seed),
        _options(solver, given.option),
        given.overwrite,
        given.quiet,
    )


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message[0].upper()}{message[1:]}. See `mcdemo inpaint --help`.")


def _named_solver(words: list[str]) -> Solver:
    """The solver whose options the help should list."""
    parser = _Parser(add_help=False, allow_abbrev=False)
    parser.add_argument("--solver", default=_DEFAULT_SOLVER)
    return look_up(parser.parse_known_args(words)[0].solver, SOLVERS)


def _parser(solver: Solver) -> _Parser:
    parser = _Parser(
        prog="mcdemo inpaint",
        usage="%(prog)s IN... -o OUT [--mask FILE] [more flags]",
        description=_ABOUT,
        epilog="\n\n".join([_EXAMPLES, _solvers_help(), _options_help(solver)]),
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,  # or every abbreviation would be a promise too
    )
    add = parser.add_argument_group("files").add_argument
    add("inputs", nargs="+", metavar="IN", help="the pictures to repair")
    add("-o", "--output", required=True, metavar="OUT", help="a file, whose ending sets its format, or a folder")
    add(
        "--format",
        type=str.lower,
        choices=_FORMATS,
        metavar="ENDING",
        help=f"for a folder: {', '.join(_FORMATS)} (default: png)",
    )
    add("--overwrite", action="store_true", help="replace outputs that exist")
    add("--quiet", action="store_true", help="print only errors")
    add = parser.add_argument_group("what to repair").add_argument
    add("--mask", type=Path, metavar="FILE", help="as large as each picture; white or opaque marks a hole")
    add("--invert-mask", action="store_true", help="black or transparent marks a hole")
    add("--transparent", action="store_true", help="fill the picture's transparent pixels; it comes out opaque")
    add("--grow", type=int, default=0, metavar="N", help="widen the holes by N pixels all round")
    add(
        "--repair",
        choices=REPAIRS,
        default="holes",
        help="only the holes (default); also specks; or also grain, which changes every pixel",
    )
    add = parser.add_argument_group("method").add_argument
    add("--solver", default=_DEFAULT_SOLVER, metavar="NAME", help="from the list below (default: %(default)s)")
    add("--rank", type=int, metavar="N", help="for a whole-picture solver (default: chosen from the picture)")
    add("--option", action="append", default=[], metavar="NAME=VALUE", help="a solver's option; may be repeated")
    add("--seed", type=int, default=0, metavar="N", help="the same seed gives the same result (default: 0)")
    return parser


def _solvers_help() -> str:
    return "solvers:" + "".join(f"\n  {name:<15}{solver}" for name, solver in SOLVERS.items())


def _options_help(solver: Solver) -> str:
    lines = [f"options of {solver.name} (for another's, add --solver NAME to --help):"]
    for name, option in solver.options.describe().items():
        default = solver.picture_defaults.get(name, option.default)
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


def _inputs(words: list[str]) -> list[Path]:
    """Without repeats, and with patterns expanded, since the shells of Windows leave that to the program."""
    matches = ([] if os.path.lexists(word) else sorted(glob.glob(word)) for word in words)  # noqa: PTH207
    names = (name for word, found in zip(words, matches, strict=True) for name in found or [word])
    return list(dict.fromkeys(map(Path, names)))


def _outputs(inputs: list[Path], output: str, ending: str | None) -> dict[Path, Path]:
    target = Path(output)
    if not output:
        raise InputError("The output's name is empty. Give -o a file or a folder.")
    is_folder = output.endswith(("/", os.sep)) or os.path.isdir(output)  # noqa: PTH112  (Path's raises on a long name)
    if not is_folder and (kind := SUFFIXES.get(target.suffix.lower())):
        if len(inputs) > 1:
            raise InputError(f"{len(inputs)} pictures cannot be saved as the one file {output}. Give -o a folder.")
        if ending and SUFFIXES[f".{ending}"] != kind:
            raise InputError(f"--format {ending} contradicts the name {output}. Leave --format out.")
        return {inputs[0]: target}
    if not is_folder and len(inputs) == 1 and (target.suffix or not ending):
        raise InputError(f"The output {output} must end in one of {', '.join(SUFFIXES)}, or in {os.sep} for a folder.")

    files = {source: target / f"{source.stem}.{ending or 'png'}" for source in inputs}
    claims: dict[str, Path] = {}
    for source, path in files.items():
        # Names that differ only in case or in how accents are coded are one file on macOS and Windows.
        first = claims.setdefault(unicodedata.normalize("NFC", path.name).casefold(), source)
        if first != source:
            raise InputError(f"{first} and {source} would both be saved as {path}. Rename one, or repair them apart.")
    return files
