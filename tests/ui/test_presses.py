import asyncio
from concurrent.futures import ThreadPoolExecutor

from playwright.sync_api import expect
from streamlit.proto.BackMsg_pb2 import BackMsg

from benchmarks.app.driver import STREAMLIT, only, press, serve
from mcdemo.ui import presses
from tests.ui.actions import open_tab, see


def request(name, *, pressed=False):
    widgets = [{"id": name, "trigger_value": pressed}]
    return BackMsg(rerun_script={"query_string": name, "widget_states": {"widgets": widgets}})


def played(scenario):
    delivered = []
    gate = presses.Gate(lambda message: delivered.append(message.rerun_script.query_string))
    with ThreadPoolExecutor(1) as elsewhere:  # Playwright's loop may be running in this thread
        elsewhere.submit(asyncio.run, asyncio.wait_for(scenario(gate, delivered), 60)).result()
    return delivered


async def until(done):
    while not done():
        await asyncio.sleep(0.005)


def test_what_follows_a_press_waits_in_order_until_its_run_has_begun(monkeypatch):
    monkeypatch.setattr(presses, "_PATIENCE", 1000)

    async def scenario(gate, delivered):
        for name in ("slider", "Find", "Repair", "stroke"):
            gate(request(name, pressed=name.istitle()))
        for passed in (["slider", "Find"], ["slider", "Find", "Repair"]):
            await until(lambda passed=passed: len(delivered) >= len(passed))
            await asyncio.sleep(0.05)
            assert delivered == passed
            gate.open()
        await until(lambda: len(delivered) == 4)

    assert played(scenario) == ["slider", "Find", "Repair", "stroke"]


def test_a_run_that_never_begins_does_not_shut_the_page_for_good(monkeypatch):
    monkeypatch.setattr(presses, "_PATIENCE", 0.02)

    async def scenario(gate, delivered):
        gate(request("Run", pressed=True))
        gate(request("tick"))
        await until(lambda: len(delivered) == 2)

    assert played(scenario) == ["Run", "tick"]


SLUGGISH_APP = """
import time

import streamlit as st
from streamlit.runtime.scriptrunner import ScriptRunner

from mcdemo.ui import presses

if not hasattr(ScriptRunner, "run_at_once"):
    ScriptRunner.run_at_once = ScriptRunner._run_script
    ScriptRunner._run_script = lambda *arguments: (time.sleep(1), ScriptRunner.run_at_once(*arguments))
obeyed = st.session_state.setdefault("obeyed", [])
presses.acknowledge()
for label in ("Find", "Repair"):
    st.button(label, on_click=obeyed.append, args=(label,))
st.text(" then ".join(["Begun", *obeyed]))
"""


def test_a_server_that_is_slow_to_begin_a_run_obeys_two_quick_presses(visit, tmp_path):
    (app := tmp_path / "sluggish.py").write_text(SLUGGISH_APP)
    command = (*STREAMLIT[:-1], str(app), "--server.address", "127.0.0.1", "--browser.gatherUsageStats", "false")
    with serve(tmp_path / "log", command) as server:
        tab = visit(server.url)
        press(tab, "Find")
        tab.wait_for_timeout(100)
        press(tab, "Repair")
        only(tab.get_by_test_id("stText").filter(has_text="Repair"))
        assert only(tab.get_by_test_id("stText")).text_content() == "Begun then Find then Repair"
        tab.close()


def test_a_tab_and_a_press_that_travel_with_a_tick_are_obeyed(visit, server):
    tab, ticks, under_way = visit("_stcore/health"), [], False

    def relay(page):
        def as_a_tick(data):
            message = BackMsg.FromString(data)
            if message.rerun_script.fragment_id:
                ticks.append(message.rerun_script.fragment_id)
            elif under_way and message.HasField("rerun_script"):
                message.rerun_script.fragment_id = ticks[-1]
            far.send(message.SerializeToString())

        far = page.connect_to_server()
        page.on_message(as_a_tick)

    tab.route_web_socket("**/stream", relay)
    tab.goto(f"{server.url}/?sample=camera&solvers=als&rank=30&als.tol=0&als.max_iter=99999")
    tab.wait_for_function("document.querySelector('.mc-result')?.dataset.iteration > 8")
    under_way = True
    open_tab(tab, "Save and share")
    see(tab, "Open a saved experiment")
    press(tab, "Pause")
    expect(tab.locator(".mc-result")).to_have_attribute("data-state", "Paused")
