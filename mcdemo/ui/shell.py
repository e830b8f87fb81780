"""The frame around the three pages."""

import sys

import streamlit as st

from mcdemo.ui import file_cache, run_order
from mcdemo.ui.scripts import WEB, send_ahead

_STYLES = ("page.css", "views.css", "lessons.css")


def main() -> None:
    file_cache.install()
    run_order.install()
    st.set_page_config(page_icon=str(WEB / "icon.svg"), layout="wide")
    st.logo(str(WEB / "logo.svg"), size="medium")
    st.html(f"<style>{''.join((WEB / name).read_text('utf-8') for name in _STYLES)}</style>")
    with st.container(key="ahead"):
        if "mcdemo.ui.navigation" not in sys.modules:
            send_ahead()

    from mcdemo.ui import navigation  # the first time, this takes over a second

    navigation.show()
