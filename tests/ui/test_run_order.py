from playwright.sync_api import expect

from benchmarks.app.driver import STREAMLIT, only, serve

SLOW_APP = """
import time

import streamlit as st

from mcdemo.ui import run_order

run_order._PATIENCE = 60
run_order.install()
events = st.session_state.setdefault("events", [])
events.append("in")
try:
    first, second = st.checkbox("First"), st.checkbox("Second")
    if first and not second:
        st.text("Busy")
        time.sleep(1.5)
finally:
    events.append("out")
if second:
    st.code(" ".join(events))
"""


def test_a_run_does_not_begin_while_the_one_that_it_replaces_is_going(visit, tmp_path):
    (app := tmp_path / "slow.py").write_text(SLOW_APP)
    command = (*STREAMLIT[:-1], str(app), "--server.address", "127.0.0.1", "--browser.gatherUsageStats", "false")
    with serve(tmp_path / "log", command) as server:
        tab = visit(server.url)
        tab.get_by_text("First").click()
        tab.get_by_text("Busy").wait_for()
        tab.get_by_text("Second").click()
        expect(only(tab.get_by_test_id("stCode"))).to_have_text("in out in out in out")
        tab.close()
