"""The Lessons page."""

from dataclasses import asdict
from functools import partial
from typing import Any

import streamlit as st

from mcdemo.lab.bench import Bench
from mcdemo.lab.lessons import LESSONS
from mcdemo.lab.lessons.study import Study
from mcdemo.ui import bridge
from mcdemo.ui.desk import Desk, show_notices
from mcdemo.ui.widgets import bound

_PATIENCE = 0.1  # seconds; most figures then answer in the run that their control starts


def show(desk: Desk, compare: Any) -> None:
    study = desk.study
    if "Lesson" not in desk.bindings and (slug := st.query_params.get("lesson")):
        desk.attempt(study.turn_to, slug)
    lesson, labels = study.lesson, {slug: f"{k}. {each.label}" for k, (slug, each) in enumerate(LESSONS.items(), 1)}
    bound(
        desk,
        st.segmented_control,
        "Lesson",
        lesson.slug,
        study.turn_to,
        options=list(LESSONS),
        format_func=labels.get,
        required=True,
        label_visibility="collapsed",
        width="stretch",
    )
    show_notices(desk.notices)
    study.board(_PATIENCE)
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
            bridge.mount("lesson", "main", _controls(study), partial(desk.attempt, study.set_controls))
    with bridge.feeds():
        bridge.ticking(partial(_live, study), lambda: study.busy)

    if wants_compare and lesson.experiment:
        experiment = lesson.experiment(study.controls)
        desk.bench = desk.bench or Bench(experiment)
        desk.bench.open(experiment)
        st.switch_page(compare)
    if st.query_params.to_dict() != {"lesson": lesson.slug}:
        st.query_params.from_dict({"lesson": lesson.slug})


def _controls(study: Study) -> dict[str, Any]:
    controls = [
        {"name": name, "label": each.help, "low": each.low, "high": each.high, "choices": each.choices}
        for name, each in study.lesson.controls.describe().items()
    ]
    return {"slug": study.lesson.slug, "controls": controls, "values": asdict(study.controls)}


def _live(study: Study) -> None:
    bridge.mount("lesson", "live", {"slug": study.lesson.slug, "board": asdict(study.board()), "state": study.state})
