"""What has been released, and so may gain new optional parts but never lose or change one. Add to these lists only."""

import dataclasses
import inspect
from urllib.parse import parse_qsl

import numpy as np
import pytest

import mcdemo
from mcdemo import lab
from mcdemo.cli import main
from mcdemo.lab.experiments import link

MATRIX = "matrix, rank=None, *, solver='rmc', seed=0, offsets=None, scale=None, **options"
PICTURE = "image, mask=None, *, solver='patches', rank=None, layout='whole', repair='holes', seed=0, **options"
SIGNATURES = {
    "mcdemo.complete": MATRIX,
    "mcdemo.iterate": MATRIX,
    "mcdemo.inpaint": PICTURE,
    "mcdemo.inpaint_steps": PICTURE,
    "mcdemo.find_damage": "image, *, sensitivity=0.5",
    "mcdemo.find_occluders": "image, *, corners=None, sensitivity=0.5",
    "mcdemo.remove_occlusions": "images, *, reference=0, seed=0",
    "mcdemo.LowRank": "u, s, vt",
    "mcdemo.LowRank.at": "self, rows, cols",
    "mcdemo.LowRank.to_dense": "self",
    "mcdemo.Completion": "estimate, status, history",
    "mcdemo.Completion.filled": "self",
    "mcdemo.Step": "iteration, seconds, objective, details, estimate",
    "lab.sample_scene": "sample, *, seed=0, **damage",
    "lab.open_scene": "path",
    "lab.baseline": "name, image, mask, *, repair='holes', layout='whole'",
}
OPTIONS = {
    "als": "pseudo_data lam penalty start=spectral start=random",
    "rtrmc": "pseudo_data order=1 order=2 lam precondition inner_steps confidence "
    "start=spectral start=svd start=random",
    "soft-impute": "pseudo_data gamma shrinkage accelerate",
    "svt": "pseudo_data gamma step",
    "cd-l2": "pseudo_data lam inner_steps rebalance start=spectral start=ones",
    "rmc": "delta theta inner_steps settle floor lam penalty precondition extrapolate "
    "start=spectral start=svd start=random",
    "pseudo-huber": "c inner_steps start=spectral start=random",
    "huber": "c inner_steps start=spectral start=random",
    "robust-impute": "gamma shrinkage accelerate tuning",
    "cd-l1": "lam inner_steps rebalance start=spectral start=ones",
    "optspace": "pseudo_data precondition inner_steps start=spectral start=svd start=random",
    "lmafit": "pseudo_data relax start=spectral start=svd start=random",
    "grasta": "inner_steps step_rule=scaled step_rule=multi-level start=spectral start=svd start=random",
    "aopmc": "outliers fit_steps inner_steps trust_start start=spectral start=svd start=random",
    "rpca": "tuning growth settle",
    "patches": "noise match_grain",
    "patches-l2": "noise match_grain",
}
FLAGS = {
    "inpaint": "-o --output --format --overwrite --quiet --mask --invert-mask --transparent --grow --repair --solver "
    "--rank --layout --option --seed --find-damage --find-occluders --corners --save-mask --strip-metadata",
    "remove-occlusions": "-o --output --format --save-mask --strip-metadata --overwrite --quiet --reference --seed",
}
LINK = (
    "sample=plaid&text=Hello&text_size=40&drop=0.1&blocks=2&scratches=3&salt_pepper=0.2&impulses=0.05&gaussian=0.02"
    "&seed=7&solvers=als,rmc&rank=4&repair=outliers&rmc.theta=0.05&strokes=brush_9_10_10_40_40"
)


@pytest.mark.parametrize("name", SIGNATURES)
def test_a_signature_keeps_its_parameters_and_gains_only_optional_ones(name):
    released = inspect.signature(eval(f"lambda {SIGNATURES[name]}: None")).parameters
    today = inspect.signature(eval(name, {"mcdemo": mcdemo, "lab": lab})).parameters
    for place, old in enumerate(released.values()):
        assert (today[old.name].kind, today[old.name].default) == (old.kind, old.default)
        assert old.kind != old.POSITIONAL_OR_KEYWORD or list(today)[place] == old.name
    assert [new for new in today if new not in released and today[new].default is inspect.Parameter.empty] == []


@pytest.mark.parametrize("solver", OPTIONS)
def test_a_solver_keeps_its_options(solver):
    options = mcdemo.SOLVERS[solver].options
    for name, _, choice in (word.partition("=") for word in f"max_iter tol {OPTIONS[solver]}".split()):
        assert name in [field.name for field in dataclasses.fields(options)]
        assert not choice or str(options.describe()[name].parse(choice)) == choice


@pytest.mark.parametrize("command", FLAGS)
def test_a_command_keeps_its_flags(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    lines = capsys.readouterr().out.splitlines()
    listed = {word for line in lines if line.startswith("  -") for word in line.replace(",", " ").split()}
    assert set(FLAGS[command].split()) <= listed


def test_errors_and_results_keep_their_kinds_and_fields():
    assert issubclass(mcdemo.InputError, ValueError)
    assert issubclass(mcdemo.DivergenceError, ArithmeticError)
    assert issubclass(mcdemo.RecoveryWarning, UserWarning)
    scene = lab.sample_scene("plaid", drop=0.1)
    frame = next(mcdemo.inpaint_steps(scene.image, scene.mask, solver="als", rank=1))
    assert {"iteration", "seconds", "image", "objective", "details", "outliers", "progress"} <= set(dir(frame))
    assert scene.errors(scene.truth) == (0, 0)
    result = mcdemo.complete(np.ones((3, 4)), 1)
    assert (result.status, result.estimate.shape) == ("converged", (3, 4))
    assert (result.chosen["rank"], result.held_out_error) == (1, None)


def test_a_link_keeps_its_meaning_and_its_pictures():
    experiment, notices = link.read_link(dict(parse_qsl(LINK)))
    assert notices == []
    assert (experiment.solvers, experiment.rank, experiment.repair) == (("als", "rmc"), 4, "outliers")
    assert (experiment.options, experiment.layout) == ({"rmc": {"theta": 0.05}}, "whole")
    scene = dataclasses.replace(experiment.setup, damage=dataclasses.replace(experiment.setup.damage, text="")).scene
    assert (int(scene.mask.sum()), int(scene.image.sum())) == (21623, 57769694)
