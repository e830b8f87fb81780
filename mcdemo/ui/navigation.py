"""The three pages, and what each run does around the one that is open."""

import streamlit as st

from mcdemo.lab.running import warmup
from mcdemo.ui import address, lessons, presses
from mcdemo.ui.bridge import deliver
from mcdemo.ui.compare import page as compare
from mcdemo.ui.tab_state import TabState, current_tab


def _repair(tab: TabState) -> None:
    from mcdemo.ui.repair import page  # the first screen need not wait for the finders

    page.show(tab)


def show() -> None:
    warmup.start()
    tab = current_tab()  # a run that has been replaced ends here
    presses.acknowledge()
    home = st.Page(lambda: compare.show(tab), title="Compare", url_path="compare", default=True)
    pages = [
        home,
        st.Page(lambda: _repair(tab), title="Repair", url_path="repair"),
        st.Page(lambda: lessons.show(tab, home), title="Lessons", url_path="lessons"),
    ]
    page = st.navigation(pages, position="top")
    st.set_page_config(page_title=f"{page.title} · mcdemo")
    with tab.lock:
        tab.turn_to(page.title)
        address.recall(tab)
        tab.obey_buttons()
        tab.edited = False
        page.run()
        address.keep(tab)
    deliver()
