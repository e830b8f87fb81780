"""The frame around the three pages."""

import streamlit as st

from mcdemo.lab import warmup
from mcdemo.ui import lessons, repair
from mcdemo.ui.bridge import WEB, deliver
from mcdemo.ui.compare import page as compare
from mcdemo.ui.desk import current_desk


def main() -> None:
    st.set_page_config(page_icon=str(WEB / "icon.svg"), layout="wide")
    st.logo(str(WEB / "logo.svg"), size="medium")
    st.html(f"<style>{''.join((WEB / name).read_text('utf-8') for name in ('page.css', 'views.css'))}</style>")
    warmup.start()

    desk = current_desk()
    home = st.Page(lambda: compare.show(desk), title="Compare", url_path="compare", default=True)
    pages = [
        home,
        st.Page(lambda: repair.show(desk), title="Repair", url_path="repair"),
        st.Page(lambda: lessons.show(desk, home), title="Lessons", url_path="lessons"),
    ]
    page = st.navigation(pages, position="top")
    st.set_page_config(page_title=f"{page.title} · mcdemo")
    with desk.lock:
        desk.turn_to(page.title)
        desk.obey_buttons()
        page.run()
    deliver()
