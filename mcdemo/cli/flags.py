"""The flags that both commands have."""

import argparse
from pathlib import Path
from typing import Any, NoReturn

from mcdemo.cli import paths
from mcdemo.cli.output import Output
from mcdemo.errors import InputError
from mcdemo.files.writer import SUFFIXES, format_of

_FORMATS = [suffix[1:] for suffix in SUFFIXES]


class Parser(argparse.ArgumentParser):
    def __init__(self, command: str, **settings: Any) -> None:
        super().__init__(
            f"mcdemo {command}",
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,  # or every abbreviation would be a promise too
            **settings,
        )

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message[0].upper()}{message[1:]}. See `{self.prog} --help`.")


def add_file_flags(parser: Parser, *, inputs: str, saved_mask: str) -> None:
    add = parser.add_argument_group("files").add_argument
    add("inputs", nargs="+", metavar="IN", help=inputs)
    add("-o", "--output", required=True, metavar="OUT", help="a file, whose ending sets its format, or a folder")
    add(
        "--format",
        type=str.lower,
        choices=_FORMATS,
        metavar="ENDING",
        help=f"for a folder: {', '.join(_FORMATS)} (default: png)",
    )
    add("--save-mask", metavar="OUT", help=saved_mask)
    add("--strip-metadata", action="store_true", help="leave out date, camera, caption, copyright and location")
    add("--overwrite", action="store_true", help="replace outputs that exist")
    add("--quiet", action="store_true", help="print only errors")


def add_seed_flag(group: Any) -> None:
    group.add_argument(
        "--seed", type=int, default=0, metavar="N", help="the same seed gives the same result (default: 0)"
    )


def read_outputs(
    given: argparse.Namespace, sources: list[Path], *, inputs: list[Path], many: bool
) -> dict[Path, Output]:
    """Where the result for each of `sources` goes. `inputs` are all the pictures that are read."""
    pictures, masks = paths.outputs(sources, given.output, given.format, many=many), {}
    if given.save_mask is not None:
        masks = paths.outputs(sources, given.save_mask, None, many=many, flag="--save-mask")
        if any(format_of(path) == "JPEG" for path in masks.values()):
            raise InputError("JPEG would blur the saved mask. Give --save-mask a name that ends in .png.")
        paths.check_apart(masks.values(), [*inputs, *pictures.values()])
    return {
        source: Output(pictures[source], masks.get(source), given.overwrite, given.strip_metadata) for source in sources
    }
