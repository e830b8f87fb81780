"""An experiment as the query of an address. Every field is written out, so that no link depends on a default."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, replace
from itertools import islice
from typing import Any

from mcdemo.errors import InputError
from mcdemo.imaging.damage import Damage
from mcdemo.imaging.perspective import Corners
from mcdemo.imaging.strokes import TOOLS, Stroke, read_strokes
from mcdemo.lab.experiments.experiment import FIRST, RANK, REPAIR, Experiment, check_solvers, describe_option
from mcdemo.lab.experiments.scene import SAMPLE, SEED, read_corners

MAX_VALUE = 4000  # characters
MAX_FIELDS = 100
_LEFT_OUT = "without"


def left_out(experiment: Experiment) -> list[str]:
    """What does not fit in a link."""
    setup = experiment.setup
    too_long = len(_strokes_text(setup.strokes)) > MAX_VALUE
    parts = {"clip" if setup.is_clip else "picture": setup.upload, "mask": setup.mask, "strokes": too_long}
    return [name for name, present in parts.items() if present]


def write_link(experiment: Experiment) -> dict[str, str]:
    setup, missing = experiment.setup, left_out(experiment)
    fields: dict[str, Any] = {
        "sample": setup.sample,
        **asdict(setup.damage),
        "seed": setup.seed,
        "solvers": ",".join(experiment.solvers),
        "rank": experiment.rank or "auto",
        "layout": experiment.layout,
        "repair": experiment.repair,
    }
    for solver in experiment.solvers:
        fields |= {f"{solver}.{name}": value for name, value in experiment.options.get(solver, {}).items()}
    if setup.strokes and "strokes" not in missing:
        fields["strokes"] = _strokes_text(setup.strokes)
    if setup.corners and not setup.upload:
        fields["corners"] = "_".join(str(value) for corner in setup.corners for value in corner)
    if missing:
        fields[_LEFT_OUT] = ",".join(missing)
    return {name: str(value) for name, value in fields.items()}


def read_link(query: Mapping[str, str], kept: Experiment | None = None) -> tuple[Experiment, list[str]]:
    """The experiment, and a notice for each value that had to give way to its default. Unknown names are ignored.

    What the link does not say comes from `kept`, if its writer has come back, and else from the first experiment.
    """
    experiment, notices = kept or FIRST, []
    # Naming the solvers clears the first experiment's options, whose defaults depend on the layout, as that does on the
    # sample. The corners need their picture.
    order = {"solvers": -3, "sample": -2, "layout": -1, "corners": 1}
    for name, text in sorted(islice(query.items(), MAX_FIELDS), key=lambda item: order.get(item[0], 0)):
        try:
            if len(text) > MAX_VALUE:
                raise InputError(f"It is longer than {MAX_VALUE:,} characters.")
            experiment = _with_field(experiment, name, text)
        except InputError as error:
            notices.append(f"The link's {name!r:.40} is ignored, and its default used. {error}")
    if _LEFT_OUT in query and not kept:
        notices.append(
            "This link leaves out an uploaded picture or clip, a mask file or long strokes. A saved file holds them."
        )
    return experiment, notices


def _with_field(experiment: Experiment, name: str, text: str) -> Experiment:
    setup = experiment.setup
    of_setup: dict[str, Callable[[str], Any]] = {"sample": SAMPLE.parse, "seed": SEED.parse, "strokes": _parse_strokes}
    if name in of_setup:
        return replace(experiment, setup=replace(setup, **{name: of_setup[name](text)}))
    if name in Damage.describe():
        damage = replace(setup.damage, **{name: Damage.describe()[name].parse(text)})
        return replace(experiment, setup=replace(setup, damage=damage))
    if name == "corners":
        setup = replace(setup, corners=_parse_corners(text))
        setup.scene  # noqa: B018  (building it checks them)
        return replace(experiment, setup=setup)
    if name == "solvers":
        return replace(experiment, solvers=check_solvers(text.split(",") if text else []), options={})
    if name == "rank":
        return replace(experiment, rank=None if text == "auto" else RANK.parse(text))
    if name == "layout":
        return experiment.with_layout(text)
    if name == "repair":
        return replace(experiment, repair=REPAIR.parse(text))
    if "." in name:
        solver, _, option = name.partition(".")
        return experiment.with_option(solver, option, describe_option(solver, option).parse(text))
    return experiment


def _strokes_text(strokes: tuple[Stroke, ...]) -> str:
    return "~".join("_".join(map(str, (stroke.tool, stroke.size, *stroke.points))) for stroke in strokes)


def _parse_corners(text: str) -> Corners:
    try:
        values = list(map(int, text.split("_")))
    except ValueError:
        values = []
    return read_corners([values[k : k + 2] for k in range(0, len(values), 2)])


def _parse_strokes(text: str) -> tuple[Stroke, ...]:
    try:
        parts = [part.split("_") for part in text.split("~") if part]
        items = [{"tool": tool, "size": int(size), "points": list(map(int, rest))} for tool, size, *rest in parts]
    except ValueError as error:
        raise InputError(f"A stroke is one of {', '.join(TOOLS)}, then whole numbers, joined by _.") from error
    return read_strokes(items)
