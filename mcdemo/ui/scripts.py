"""Serving the scripts in `web/`. This imports none of the solvers, so that a browser can begin while they load."""

import hashlib
import json
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path
from typing import Any

import streamlit as st
from streamlit.components.v1 import declare_component

WEB = Path(__file__).parent / "web"


def _fingerprint() -> str:
    """Part of the scripts' address, so that a browser never runs a cached copy from another version."""
    scripts = b"".join(path.read_bytes() for path in sorted(WEB.glob("*.js")))
    return hashlib.sha256(scripts + version("plotly").encode()).hexdigest()[:10]


@st.cache_resource(show_spinner=False)
def _served() -> dict[str, str]:
    """Declaring a folder as a component is what makes Streamlit serve its files. Each time it searches all modules."""
    folders = {"web": WEB, "plotly": Path(str(files("plotly") / "package_data"))}
    return {name: declare_component(name + _fingerprint(), path).name for name, path in folders.items()}


def component() -> tuple[Any, dict[str, str]]:
    """The component that runs `web/loader.js`, and the names under which the folders are served."""
    if "bridge" not in st.session_state:
        loader = st.components.v2.component("mcdemo", js=(WEB / "loader.js").read_text("utf-8"), isolate_styles=False)
        st.session_state.bridge = loader, _served()
    return st.session_state.bridge


def send_ahead() -> None:
    """Have the browser load the first page's scripts now."""
    loader, folders = component()
    message = {"session": "", "serial": 0}, {"folders": folders, "view": "ahead", "part": "load", "value": None}
    loader(key="ahead-load", data=json.dumps(message).encode())
