from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mcdemo.imaging.damage import Damage
from mcdemo.imaging.strokes import Stroke
from mcdemo.lab.experiments.experiment import FIRST, Experiment
from mcdemo.lab.experiments.link import read_link, write_link
from mcdemo.lab.experiments.scene import Setup
from tests.lab.helpers import small

RICH = Experiment(
    Setup(
        "coffee",
        strokes=(Stroke("brush", 9, (-3, 4, 50, 60)), Stroke("rectangle", 1, (1, 2, 3, 4))),
        damage=Damage("a&b=ü", 20, 0.1, 2, 3, 0.2, 0.05, 0.01),
        seed=9,
    ),
    ("rtrmc", "robust-impute", "median"),
    None,
    "outliers",
    {"rtrmc": {"order": 1, "precondition": False, "lam": 1e-9}, "robust-impute": {"gamma": 0.5}},
)


@pytest.mark.parametrize("experiment", [FIRST, RICH, replace(FIRST, options={}), Experiment(Setup(), (), 1)])
def test_a_link_reopens_its_experiment(experiment):
    assert read_link(write_link(experiment)) == (experiment, [])


def test_a_link_as_first_released_still_means_the_same():
    query = {
        "sample": "coffee",
        **{"text": "a&b=ü", "text_size": "20", "drop": "0.1", "blocks": "2", "scratches": "3"},
        **{"salt_pepper": "0.2", "impulses": "0.05", "gaussian": "0.01", "seed": "9"},
        **{"solvers": "rtrmc,robust-impute,median", "rank": "auto", "repair": "outliers"},
        **{"rtrmc.order": "1", "rtrmc.precondition": "False", "rtrmc.lam": "1e-09", "robust-impute.gamma": "0.5"},
        "strokes": "brush_9_-3_4_50_60~rectangle_1_1_2_3_4",
    }
    assert read_link(query) == (RICH, [])


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("sample", "../../secret"),
        ("rank", "101"),
        ("rank", "9" * 5000),
        ("seed", "-1"),
        ("drop", "nan"),
        ("gaussian", "inf"),
        ("text", "x" * 201),
        ("solvers", "als,rmc,huber,svt,cd-l1"),
        ("solvers", "als,"),
        ("als.confidence", "1"),
        ("als.max_iter", "1e9"),
        ("huber.inner_steps", "51"),
        ("strokes", "brush"),
        ("strokes", "brush_99999_1_1"),
    ],
)
def test_a_bad_value_gives_a_notice_and_its_default(name, text):
    experiment, (notice,) = read_link({name: text})
    assert experiment == FIRST
    assert name in notice
    assert len(notice) < 400


def test_a_link_says_what_it_could_not_carry():
    experiment, (notice,) = read_link(write_link(small()))
    assert not experiment.setup.upload
    assert "uploaded picture" in notice


NEARLY = st.sampled_from(list(write_link(RICH).values())).flatmap(
    lambda text: st.builds(
        lambda k, extra: text[:k] + extra + text[k + 1 :], st.integers(0, len(text)), st.text(max_size=2)
    )
)


@settings(derandomize=True, max_examples=300, deadline=None)
@given(st.dictionaries(st.sampled_from(list(write_link(RICH))) | st.text(max_size=8), NEARLY | st.text(max_size=12)))
def test_any_query_gives_an_experiment_that_makes_a_clean_link(query):
    experiment, _ = read_link(query)
    assert read_link(write_link(experiment))[1] == []


def test_a_link_carries_the_corners_of_whichever_sample_it_names():
    corners = "20_30_560_10_580_390_5_350"  # beyond the first experiment's picture, but within this one
    experiment, notices = read_link({"corners": corners, "sample": "coffee"})
    assert (experiment.setup.corners, notices) == (((20, 30), (560, 10), (580, 390), (5, 350)), [])
    assert write_link(experiment)["corners"] == corners


@pytest.mark.parametrize("corners", ["", "1_2_3", "a_b", "0_0_700_0_700_99_0_99", "0_0_0_99_99_99_99_0"])
def test_unusable_corners_give_a_notice_and_an_unstraightened_picture(corners):
    experiment, (notice,) = read_link({"corners": corners})
    assert experiment == FIRST
    assert "corners" in notice


def test_a_link_from_before_there_were_layouts_opens_a_photograph_whole():
    experiment, notices = read_link({"sample": "astronaut", "solvers": "rmc", "rank": "20"})
    assert (experiment.layout, experiment.rank, experiment.options, notices) == ("whole", 20, {}, [])


@pytest.mark.parametrize(("sample", "layout"), [("coffee", "blocks"), ("street", "frames")])
def test_a_link_carries_the_layout_in_any_order(sample, layout):
    experiment = replace(FIRST, setup=Setup(sample), layout=layout).with_option("als", "max_iter", 7)
    assert read_link(dict(reversed(write_link(experiment).items()))) == (experiment, [])
    assert experiment.layout == layout


def test_a_layout_that_does_not_suit_the_sample_gives_way_with_a_notice():
    experiment, (notice,) = read_link({"sample": "street", "layout": "blocks"})
    assert experiment.layout == "frames"
    assert "'layout' is ignored" in notice
