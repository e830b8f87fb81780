"""An experiment as one file: a zip of JSON and PNG, which holds data only.

docs/guide/experiment-file.md has the format.
"""

import io
import json
import zipfile
from dataclasses import asdict
from typing import Any

from mcdemo.errors import InputError
from mcdemo.imaging.damage import Damage
from mcdemo.imaging.strokes import read_strokes, write_strokes
from mcdemo.lab.experiments.experiment import RANK, REPAIR, Experiment, check_solvers
from mcdemo.lab.experiments.scene import MAX_FRAMES, SAMPLE, SEED, Setup, read_corners
from mcdemo.lab.running.pool import MB
from mcdemo.options import Option

VERSION = 3
SUFFIX = ".mcdemo"
MAX_BYTES = 32 * MB
_FORMAT = "mcdemo experiment"
_LIMITS = {"experiment.json": 4 * MB, "picture.png": 16 * MB, "mask.png": 4 * MB}
_FRAMES = Option("frames", int, 0, "The number of frames in picture.png, or 0 for a picture.", 0, MAX_FRAMES)
_DAMAGED = "The file is damaged, or is not a saved mcdemo experiment."


def save(experiment: Experiment) -> bytes:
    setup = experiment.setup
    description = {
        "format": _FORMAT,
        "version": VERSION,
        "sample": None if setup.upload else setup.sample,
        "already_damaged": setup.already_damaged,
        "hide_transparent": setup.hide_transparent,
        "has_mask": bool(setup.mask),
        "damage": asdict(setup.damage),
        "seed": setup.seed,
        "solvers": experiment.solvers,
        "rank": experiment.rank,
        "repair": experiment.repair,
        "options": experiment.options,
        "strokes": write_strokes(setup.strokes),
        "corners": setup.corners,
        "layout": experiment.layout,
        "frames": setup.frames,
    }
    members = {"experiment.json": json.dumps(description).encode(), "picture.png": setup.upload, "mask.png": setup.mask}
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            if content:
                archive.writestr(name, content)
    return buffer.getvalue()


def load(data: bytes) -> Experiment:
    """Either the whole experiment, checked down to its pictures, or an InputError."""
    members = _unzip(data)
    try:
        description = json.loads(members["experiment.json"])
    except (KeyError, ValueError, RecursionError) as error:
        raise InputError(_DAMAGED) from error
    if not isinstance(description, dict) or description.get("format") != _FORMAT:
        raise InputError(_DAMAGED)
    version = _field(description, "version", int)
    if version > VERSION:
        raise InputError(f"The file is from a newer mcdemo (format {version!r:.20}). Upgrade mcdemo to open it.")
    if version < 1:
        raise InputError(_DAMAGED)
    if version == 1:
        description["corners"] = None
    if version <= 2:
        description |= {"layout": "whole", "frames": 0}
    experiment = _experiment(description, members)
    experiment.setup.scene  # noqa: B018  (building it checks the pictures)
    return experiment


def _unzip(data: bytes) -> dict[str, bytes]:
    if len(data) > MAX_BYTES:
        raise InputError(f"The file is over {MAX_BYTES // MB} MB, which no saved experiment is.")
    members = {}
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            for name in _LIMITS.keys() & archive.namelist():
                # Other methods can inflate without bound before a read returns.
                if archive.getinfo(name).compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                    raise zipfile.BadZipFile
                with archive.open(name) as member:
                    members[name] = member.read(_LIMITS[name] + 1)
    except Exception as error:  # zipfile raises almost anything on a damaged file
        raise InputError(_DAMAGED) from error
    for name, content in members.items():
        if len(content) > _LIMITS[name]:
            raise InputError(f"The file's {name} is over its limit of {_LIMITS[name] // MB} MB.")
    return members


def _field(description: dict[str, Any], name: str, *kinds: type) -> Any:
    if name not in description or type(description[name]) not in kinds:
        raise InputError(f"The file is damaged: its {name!r:.40} is missing or of the wrong kind.")
    return description[name]


def _member(members: dict[str, bytes], name: str) -> bytes:
    if not members.get(name):
        raise InputError(f"The file is damaged: its {name} is missing.")
    return members[name]


def _experiment(description: dict[str, Any], members: dict[str, bytes]) -> Experiment:
    sample, corners = _field(description, "sample", str, type(None)), _field(description, "corners", list, type(None))
    setup = Setup(
        sample=SAMPLE.default if sample is None else SAMPLE.check(sample),
        upload=_member(members, "picture.png") if sample is None else b"",
        already_damaged=_field(description, "already_damaged", bool),
        hide_transparent=_field(description, "hide_transparent", bool),
        mask=_member(members, "mask.png") if _field(description, "has_mask", bool) else b"",
        strokes=read_strokes(_field(description, "strokes", list)),
        damage=Damage.build("The damage", _field(description, "damage", dict)),
        seed=SEED.check(_field(description, "seed", int)),
        corners=None if corners is None else read_corners(corners),
        frames=_FRAMES.check(_field(description, "frames", int)),
    )
    experiment = Experiment(
        setup,
        check_solvers(_field(description, "solvers", list)),
        RANK.check(_field(description, "rank", int, type(None))),
        REPAIR.check(_field(description, "repair", str)),
    ).with_layout(_field(description, "layout", str))
    options = _field(description, "options", dict)
    for solver in options:
        for name, value in _field(options, solver, dict).items():
            experiment = experiment.with_option(solver, name, value)
    return experiment
