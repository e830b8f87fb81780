"""The sidebar: the picture, its damage, and the solvers."""

from dataclasses import replace
from functools import partial
from inspect import signature
from typing import Any

import streamlit as st

from mcdemo.imaging.arrays import size_text
from mcdemo.imaging.damage import MAX_TEXT, Damage
from mcdemo.imaging.layouts import LAYOUTS
from mcdemo.lab.compare.state import CompareState
from mcdemo.lab.display import solver_families, thumbnails
from mcdemo.lab.experiments.experiment import (
    MAX_SOLVERS,
    METHODS,
    RANK,
    describe_option,
)
from mcdemo.lab.experiments.scene import FRAME_SHAPE, HELD_OUT, MAX_FRAMES, SEED
from mcdemo.lab.gallery import SAMPLES
from mcdemo.lab.uploads import SIDES, Upload
from mcdemo.options import Option
from mcdemo.ui import bridge
from mcdemo.ui.tab_state import TabState, say
from mcdemo.ui.widgets import bound, button, open_tab, several_files, uploader

# Older releases of Streamlit send text only at Enter.
_AS_TYPED = {"live": True} if "live" in signature(st.text_input).parameters else {}
_UPLOADS = (
    "A clip is an MP4, MOV, WebM or AVI from a camera that stood still, an animated GIF, a TIFF of many pages, or "
    f"several pictures of one size. It is reduced to {MAX_FRAMES} frames of about {size_text(FRAME_SHAPE)}."
)
_REPAIRS = {
    "all": "Every pixel, as in the papers",
    "outliers": "Hidden pixels and outliers",
    "holes": "Hidden pixels only",
}


def show(tab: TabState, state: CompareState) -> None:
    tabs = {"Picture": _picture, "Damage": _damage, "Solvers": _solvers}
    with open_tab(tab, "settings", list(tabs)) as label, st.container(gap="xsmall"):
        tabs[label](tab, state)


def _picture(tab: TabState, state: CompareState) -> None:
    setup, upload = state.experiment.setup, state.upload
    gallery = {"samples": thumbnails(), "chosen": None if setup.upload else setup.sample}
    bridge.mount("gallery", "main", gallery, partial(tab.attempt, state.choose_sample))
    say(upload.describe(setup.scene.source.shape) if setup.upload and upload else SAMPLES[setup.sample].credit)
    if setup.upload and setup.is_clip and not setup.already_damaged:
        say("Errors are measured against the clip as it came, so taking out what moves counts as an error.")
    several_files(tab, "Your own picture or clip", state.choose_files, help=_UPLOADS)
    if upload and not setup.upload:
        button(tab, f"Back to your {'clip' if upload.frames else 'picture'}", state.choose_upload, upload)
    if upload and setup.upload:
        bound(
            tab,
            st.checkbox,
            "It is already damaged",
            setup.already_damaged,
            state.declare_damaged,
            help=f"Then there is no truth to measure against. {HELD_OUT:.0%} of the known pixels are held out from the "
            "solvers, and the chart shows the median error on those.",
        )
        if setup.hide_transparent or setup.scene.picture.alpha is not None:
            change = partial(_set, state.change_setup, "hide_transparent")
            bound(tab, st.checkbox, "Hide its transparent pixels", setup.hide_transparent, change)
        if max(upload.shape) > SIDES[0] and not upload.frames:
            _fit(tab, state, upload)


def _fit(tab: TabState, state: CompareState, upload: Upload) -> None:
    def refit(name: str, value: Any) -> list[str]:
        return state.refit(replace(upload.fit, **{name: value}))

    fit, ways = upload.fit, {False: "Reduce", True: "Crop"}
    choice = {"options": list(ways), "format_func": ways.get, "horizontal": True}
    bound(tab, st.radio, "To make it small", fit.crop, partial(refit, "crop"), **choice)
    bound(tab, st.select_slider, "Longer side, pixels", fit.side, partial(refit, "side"), options=SIDES)
    for name, label in (("across", "Crop from left to right"), ("down", "Crop from top to bottom")) * fit.crop:
        bound(
            tab, st.slider, label, getattr(fit, name), partial(refit, name), min_value=0, max_value=100, format="%d%%"
        )


def _damage(tab: TabState, state: CompareState) -> None:
    setup = state.experiment.setup

    def slider(name: str, label: str) -> None:
        option, change = Damage.describe()[name], partial(_set, state.change_damage, name)
        limits = {"min_value": option.kind(option.low), "max_value": option.kind(option.high)}
        style = {"step": 0.01, "format": "%.2f" if name == "gaussian" else "percent"} if option.kind is float else {}
        bound(tab, st.slider, label, getattr(setup.damage, name), change, help=option.help, **limits, **style)

    say("Corrupt: solvers are not told", "heading")
    slider("salt_pepper", "Salt and pepper")
    slider("gaussian", "Gaussian noise")
    slider("impulses", "Random colours")
    slider("dust", "Dust")
    slider("creases", "Creases")
    say("Hidden: solvers are told", "heading")
    write = partial(_set, state.change_damage, "text")
    bound(tab, st.text_input, "Text", setup.damage.text, write, max_chars=MAX_TEXT, placeholder="None", **_AS_TYPED)
    slider("text_size", "Text size")
    slider("drop", "Random pixels")
    slider("blocks", "Blocks")
    slider("scratches", "Scratches")
    uploader(
        tab,
        "Mask file",
        lambda _, data: state.choose_mask(data, state.invert_mask),
        key="mask",
        help="White or opaque marks a hidden pixel. You can also paint on the input.",
    )
    if state.mask_file:
        bound(tab, st.toggle, "Invert the mask", state.invert_mask, partial(state.choose_mask, state.mask_file))
        button(tab, "Remove the mask", state.choose_mask, b"", False)
    _number(tab, "Seed", SEED, setup.seed, partial(_set, state.change_setup, "seed"))


def _solvers(tab: TabState, state: CompareState) -> None:
    experiment = state.experiment
    picker = {"families": solver_families(), "chosen": experiment.solvers, "most": MAX_SOLVERS}
    bridge.mount("solvers", "main", picker, partial(tab.attempt, state.choose_solvers))
    rows = {name: layout.row for name, layout in LAYOUTS.items()}
    layouts = {"rows": rows, "allowed": experiment.setup.layouts, "chosen": experiment.layout}
    bridge.mount("layouts", "main", layouts, partial(tab.attempt, state.choose_layout))
    rank = partial(_set, state.change, "rank")
    with st.container(horizontal=True, key="rank"):
        with st.container():
            _number(tab, "Rank", RANK, experiment.rank, rank, disabled=experiment.rank is None)
        bound(tab, st.toggle, "Auto", experiment.rank is None, lambda auto: rank(None if auto else state.usual_rank))
    repairs = {"options": list(_REPAIRS), "format_func": _REPAIRS.get}
    bound(tab, st.radio, "What may change", experiment.repair, partial(_set, state.change, "repair"), **repairs)
    for solver in experiment.solvers:
        if options := METHODS[solver].options.describe():
            with st.expander(f"{METHODS[solver].title}: options", key=f"options-{solver}", on_change="rerun") as fold:
                for name in options if fold.open else ():
                    _option(tab, state, solver, describe_option(solver, name))


def _option(tab: TabState, state: CompareState, solver: str, option: Option) -> None:
    value, key = state.experiment.option(solver, option.name), f"{solver}.{option.name}"
    change = partial(state.change_option, solver, option.name)
    if option.choices:
        bound(tab, st.selectbox, option.name, value, change, options=option.choices, key=key, help=option.help)
    elif option.kind is bool:
        bound(tab, st.checkbox, option.name, value, change, key=key, help=option.help)
    elif option.kind is int:
        _number(tab, option.name, option, value, change, key=key)
    else:  # typed as text, since a number box cannot span 1e-12 to 1e4
        default = state.experiment.default_option(solver, option.name)
        bound(
            tab,
            st.text_input,
            option.name,
            "" if value is None else str(value),
            lambda text: change(option.parse(text) if text.strip() else default),
            key=key,
            help=f"{option.help} It is {option.allowed}.",
            placeholder="Automatic",
            max_chars=30,
        )


def _number(tab: TabState, label: str, option: Option, value: int | None, change: Any, **keywords: Any) -> None:
    """The box has no limits of its own, so that a number beyond them gets our message."""
    keywords |= {"step": 1, "help": f"{option.help} It is {option.allowed}."}
    bound(tab, st.number_input, label, value, lambda new: change(option.check(new)), **keywords)


def _set(change: Any, name: str, value: Any) -> None:
    change(**{name: value})
