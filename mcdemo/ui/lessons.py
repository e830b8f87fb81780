"""The Lessons page."""

from dataclasses import asdict
from functools import partial
from typing import Any

import streamlit as st

from mcdemo.lab.compare.state import CompareState
from mcdemo.lab.lessons import LESSONS
from mcdemo.lab.lessons.state import LessonState
from mcdemo.ui import address, bridge
from mcdemo.ui.tab_state import TabState, show_notices
from mcdemo.ui.widgets import bound

_PATIENCE = 0.1  # seconds; most figures then answer in the run that their control starts


def show(tab: TabState, compare: Any) -> None:
    state = tab.lessons
    if "Lesson" not in tab.bindings and (slug := st.query_params.get("lesson")):
        tab.attempt(state.turn_to, slug)
    lesson, labels = state.lesson, {slug: f"{k}. {each.label}" for k, (slug, each) in enumerate(LESSONS.items(), 1)}
    with st.container(key="lesson-picker"):
        bound(
            tab,
            st.segmented_control,
            "Lesson",
            lesson.slug,
            state.turn_to,
            options=list(LESSONS),
            format_func=labels.get,
            required=True,
            label_visibility="collapsed",
            width="stretch",
        )
    show_notices(tab.notices)
    state.figure(_PATIENCE)
    with st.container(key="lesson", horizontal=True, gap="medium"):
        with st.container(key="lesson-text"):
            st.subheader(lesson.title, anchor=False)
            st.markdown(lesson.text)
            st.latex(lesson.formula)
            with st.container(key="try"):
                st.markdown(f"**Try it.** {lesson.to_try}")
            wants_compare = lesson.experiment and st.button("Open in Compare", icon=":material/arrow_forward:")
            st.caption(lesson.citation)
        with st.container(key="lesson-figure"):
            bridge.mount("lesson", "main", _controls(state), partial(tab.attempt, state.set_controls))
    with bridge.feeds():
        bridge.mount("lesson", "history", None, lambda slug: tab.attempt(state.turn_to, str(slug)))
        bridge.ticking(partial(_live, state), lambda: state.busy)

    if wants_compare and lesson.experiment:
        experiment = lesson.experiment(state.controls)
        tab.compare = tab.compare or CompareState(experiment)
        tab.compare.open(experiment)
        st.switch_page(compare)
    named = st.query_params.get("lesson", "")
    went_back = named in LESSONS and lesson is state.shown  # then the lesson will follow the address
    state.shown = lesson
    address.write(tab, {"lesson": named if went_back else lesson.slug})


def _controls(state: LessonState) -> dict[str, Any]:
    controls = [
        {"name": name, "label": each.help, "low": each.low, "high": each.high, "choices": each.choices}
        for name, each in state.lesson.controls.describe().items()
    ]
    return {"slug": state.lesson.slug, "controls": controls, "values": asdict(state.controls)}


def _live(state: LessonState) -> None:
    bridge.mount("lesson", "live", {"slug": state.lesson.slug, "parts": asdict(state.figure()), "state": state.status})
