"""All that one browser tab holds. It is kept apart from the widgets, whose state ends when their page is left."""

import gc
import html
import threading
import time
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

import streamlit as st

from mcdemo.errors import InputError
from mcdemo.lab.compare.state import CompareState
from mcdemo.lab.keeping import KEPT, Key, Work, new_secret
from mcdemo.lab.lessons.state import LessonState

if TYPE_CHECKING:
    from mcdemo.lab.repair.state import RepairState

_COLLECTING = threading.Lock()
_COLLECT_EVERY = 10.0  # seconds, at the most often


class TabState:
    def __init__(self) -> None:
        self.compare: CompareState | None = None
        self.repair: RepairState | None = None
        self.lessons = LessonState()
        self.key: Key = (new_secret(), new_secret())  # under which its work is kept
        # Part of each widget's name. A browser that comes back after a long time sends what its old widgets held.
        self.token = new_secret()[:6]
        self.bindings: dict[str, Any] = {}  # what each widget last held
        self.pressed: list[Callable[[], Iterable[str] | None]] = []
        self.notices: list[tuple[str, str]] = []
        self.refusal: tuple[str, str] | None = None  # a widget's name, and why its last edit was refused
        self.edited = False  # whether a widget has changed since the whole page was last drawn
        self.connected = False
        self.lock = threading.RLock()  # a new run starts while the one that it interrupts is still winding down
        self._page = ""

    def attempt(self, action: Callable[..., Iterable[str] | None], *arguments: Any, **keywords: Any) -> None:
        """Do what the user asked. Its error, or the notices that it returns, stay up until the next request."""
        try:
            with self.lock:
                self.refusal = None
                self.notices = [("note", text) for text in action(*arguments, **keywords) or ()]
        except InputError as error:
            self.notices = [("error", str(error))]

    def edit(self, widget: str, change: Callable[[Any], Iterable[str] | None], value: Any) -> None:
        """Like `attempt`, but an error stands at the widget."""
        self.attempt(change, value)
        if self.notices and self.notices[0][0] == "error":
            self.refusal, self.notices = (widget, self.notices[0][1]), []

    @property
    def own_work(self) -> Work:
        """What a reload would lose, by page."""
        pages = {"compare": self.compare if self.compare and self.compare.has_own_work else None, "repair": self.repair}
        return {page: state for page, state in pages.items() if state}

    def obey_buttons(self) -> None:
        """Buttons act after all edits that arrived with them, so that Run includes the last stroke."""
        while self.pressed:
            self.attempt(self.pressed.pop(0))

    def turn_to(self, page: str) -> None:
        """A repair goes on behind other pages; what is only there to be watched waits."""
        if page != self._page:
            self._page, self.notices, self.refusal = page, [], None
            self.lessons.suspend()
            if self.compare and self.compare.playback:
                self.compare.playback.suspend()

    def suspend(self) -> None:
        """Let go of all solvers, and put the work away. Whatever was running starts again if the tab comes back."""
        with self.lock:
            self.lessons.suspend()
            if self.compare:
                self.compare.shelve()
            if self.repair:
                self.repair.suspend()
            KEPT.close(self.key, self)


def _disconnected(tab: TabState) -> None:
    tab.connected = False

    def tidy() -> None:
        tab.suspend()
        # Expired sessions sit in reference cycles with their pictures, and a full collection is otherwise rare.
        if _COLLECTING.acquire(blocking=False):
            gc.collect()
            time.sleep(_COLLECT_EVERY)
            _COLLECTING.release()

    threading.Thread(target=tidy, daemon=True).start()  # the caller is the server's event loop


@st.cache_resource(scope="session", on_release=_disconnected, show_spinner=False)
def _while_connected(_tab: TabState) -> TabState:
    return _tab


def current_tab() -> TabState:
    # The cache lets go at the first sign of a lost connection, while the session's state outlasts a short one.
    if "tab" not in st.session_state:
        st.session_state.tab = TabState()
    tab = st.session_state.tab
    if not tab.connected:
        tab.connected = True
        _while_connected(tab)
    return tab


def say(text: str, kind: str = "caption") -> None:
    """Show text that may hold a user's words. Streamlit's own elements would read it as Markdown."""
    role = {"error": ' role="alert"', "note": ' role="status"'}.get(kind, "")
    st.html(f'<p class="mc-{kind}"{role}>{html.escape(text)}</p>')


def show_notices(notices: Iterable[tuple[str, str]]) -> None:
    """The container is always there, so that nothing below it is mounted anew."""
    with st.container(key="notices", gap="xsmall"):
        for kind, text in notices:
            say(text, kind)
