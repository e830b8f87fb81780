import io
import json
import zipfile
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mcdemo import InputError
from mcdemo.files.picture import Picture
from mcdemo.files.writer import encode, encode_mask
from mcdemo.imaging.damage import Damage
from mcdemo.imaging.strokes import Stroke
from mcdemo.lab.experiments import archive
from mcdemo.lab.experiments.experiment import FIRST
from mcdemo.lab.experiments.scene import Setup
from tests.lab.helpers import cloth, passing, small, small_clip

VERSION_1 = (Path(__file__).parent / "version-1.mcdemo").read_bytes()
STROKES = (Stroke("brush", 5, (3, 4, 30, 20)), Stroke("eraser", 2, (10, 8)), Stroke("rectangle", 1, (50, 40, 70, 44)))
CORNERS = ((4, 6), (58, 2), (60, 45), (3, 40))
THIRD = {"version": 3, "corners": None, "layout": "whole", "frames": 0}


def edited(changes=(), members=(), method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(io.BytesIO(VERSION_1)) as source:
        files = {name: source.read(name) for name in source.namelist()}
    files["experiment.json"] = json.dumps(json.loads(files["experiment.json"]) | dict(changes))
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", method) as target:
        for name, content in (files | dict(members)).items():
            target.writestr(name, content)
    return buffer.getvalue()


def test_a_version_1_file_opens_whole():
    experiment = archive.load(VERSION_1)
    setup = experiment.setup
    assert (experiment.solvers, experiment.rank, experiment.repair) == (("als", "rmc"), 3, "outliers")
    assert (experiment.layout, setup.is_clip) == ("whole", False)
    assert (experiment.option("als", "start"), experiment.option("rmc", "theta")) == ("random", 0.5)
    assert (setup.strokes, setup.seed, setup.already_damaged) == (STROKES, 11, False)
    assert setup.damage == Damage("Hi", 12, 0.1, 1, 1, 0.1, 0.02, 0.01)
    np.testing.assert_array_equal(setup.scene.truth, cloth())
    assert setup.scene.mask[30:36, :6].all()  # from the mask file
    assert setup.scene.mask[40:45, 50:].all()  # from the rectangle


def test_a_version_2_file_opens_whole():
    experiment = archive.load((Path(__file__).parent / "version-2.mcdemo").read_bytes())
    setup = experiment.setup
    assert (experiment.layout, setup.is_clip) == ("whole", False)
    assert (setup.corners, setup.strokes, setup.damage) == (CORNERS, STROKES, Damage(dust=9, creases=1))
    np.testing.assert_array_equal(setup.scene.source.pixels, cloth())


def test_a_version_3_file_opens_whole():
    experiment = archive.load((Path(__file__).parent / "version-3.mcdemo").read_bytes())
    assert (experiment.layout, experiment.rank, experiment.setup.strokes) == ("frames", 1, STROKES[:1])
    np.testing.assert_array_equal(experiment.setup.scene.truth, passing(4))


DEEP = Picture(cloth().astype(np.uint16) * 250, np.tril(np.full((48, 64), 65535, np.uint16)), dpi=(300, 300))


@pytest.mark.parametrize(
    "experiment",
    [
        FIRST,
        replace(small(), layout="blocks").with_option("rmc", "lam", 0.5),
        small_clip(strokes=STROKES, already_damaged=True),
        replace(FIRST, setup=Setup("street")),
        small(corners=CORNERS, strokes=STROKES, damage=Damage(dust=9, creases=1)),
        small(rank=None, strokes=STROKES, mask=encode_mask(np.eye(48, 64, dtype=bool))),
        small(upload=encode(DEEP), hide_transparent=True, already_damaged=True),
    ],
)
def test_a_saved_experiment_opens_as_it_was(experiment):
    assert archive.load(archive.save(experiment)) == experiment


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"", "damaged"),
        (VERSION_1[:-40], "damaged"),
        (edited({"version": 4}), "newer mcdemo"),
        (edited({"version": 3, "corners": None}), "frames"),
        (edited(THIRD | {"layout": "frames"}), "whole or blocks"),
        (edited(THIRD | {"frames": 7, "layout": "frames"}), "cannot hold 7 frames"),
        (edited(THIRD | {"frames": 10**9}), "from 0 to 80"),
        (edited(THIRD | {"frames": 2, "layout": "frames", "has_mask": False, "corners": CORNERS}), "straightened"),
        (edited({"version": 2}), "corners"),
        (edited({"version": 2, "corners": [[0, 0], [700, 0], [700, 40], [0, 40]]}), "within the picture"),
        (edited({"version": 2, "corners": [[0, 0], [0.5, 0], [], None]}), "four pairs"),
        (edited({"version": True}), "version"),
        (edited({"rank": 10**6}), "rank"),
        (edited({"solvers": [[]]}), "no solver"),
        (edited({"options": {"rtrmc": {"confidence": [1]}}}), "no option"),
        (edited({"damage": {"blocks": 10**9}}), "blocks"),
        (edited({"damage": {"text": "\ud800"}}), "Unicode"),
        (edited(members={"picture.png": b""}), "picture.png is missing"),
        (edited(members={"picture.png": encode(Picture(np.zeros((1, 5000), np.uint8)))}), "768"),
        (edited(members={"mask.png": encode_mask(np.ones((3, 3), bool))}), "3×3"),
        (edited(members={"experiment.json": "[" * 100_000}), "damaged"),
        (edited(members={"experiment.json": " " * 50_000_000}), "limit"),
        (edited(method=zipfile.ZIP_BZIP2), "damaged"),
        (bytes(archive.MAX_BYTES + 1), "32 MB"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_damaged_or_newer_file_is_refused_with_its_cause(data, words):
    with pytest.raises(InputError, match=words):
        archive.load(data)


FIELDS = ["version", "sample", "has_mask", "damage", "seed", "solvers", "rank", "repair", "options", "strokes"]
WORDS = st.sampled_from(["als", "rmc", "tol", "start", "text", "drop", "tool", "size", "points", "brush", "plaid"])
JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.just(10**400) | st.floats() | WORDS,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(WORDS, inner, max_size=3),
    max_leaves=6,
)


def opens_or_is_refused(data):
    with suppress(InputError):
        experiment = archive.load(data)
        assert archive.load(archive.save(experiment)) == experiment


@settings(derandomize=True, max_examples=300, deadline=None)
@given(st.sampled_from(FIELDS), JSON)
def test_any_value_in_the_description_opens_or_is_refused(field, value):
    opens_or_is_refused(edited({field: value}))


@settings(derandomize=True, max_examples=300, deadline=None)
@given(st.integers(0, len(VERSION_1) - 1), st.binary(min_size=1, max_size=4))
def test_any_damage_to_the_bytes_opens_or_is_refused(place, noise):
    opens_or_is_refused(VERSION_1[:place] + noise + VERSION_1[place + len(noise) :])
