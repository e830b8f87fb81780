"""Answering requests for the page's own files from memory.

A browser's first visit asks for about a hundred. Streamlit reads each anew through a pool of threads, and compresses
Plotly's anew, which for a class takes several times as long as all their pages.
"""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import Any

import streamlit as st
from streamlit.runtime import Runtime
from streamlit.runtime.scriptrunner import get_script_run_ctx

Message = dict[str, Any]
Send = Callable[[Message], Awaitable[None]]
App = Callable[[Message, Any, Send], Awaitable[None]]  # an ASGI application
Key = tuple[str, bytes | None, bytes | None]

_ROOM = 48 * 1024**2  # bytes; a visit takes a tenth of it
# Without a date a browser fetches our scripts at every reload. Their address changes when they do.
_UNDATED, _FOR_A_DAY = (b"cache-control", b"public"), (b"cache-control", b"public, max-age=86400")


class FileCache:
    """Repeats the answers of `app` to plain GETs below `folders`, if they are complete and marked as public."""

    def __init__(self, app: App, folders: tuple[str, ...], room: int = _ROOM) -> None:
        self._app, self._folders, self._room = app, folders, room
        self._answers: dict[Key, list[Message]] = {}
        self._asking = asyncio.Lock()  # or a class would all ask before the first had its answer

    async def __call__(self, scope: Message, receive: Any, send: Send) -> None:
        if not self._is_plain(scope):
            await self._app(scope, receive, send)
            return
        headers = dict(scope["headers"])
        key = (scope["path"], headers.get(b"accept-encoding"), headers.get(b"origin"))
        for message in self._answers.get(key) or await self._ask(key, scope, receive):
            await send(message)

    def _is_plain(self, scope: Message) -> bool:
        if scope.get("method") != "GET" or scope["query_string"] or not scope["path"].startswith(self._folders):
            return False
        return not any(name == b"range" or name.startswith(b"if-") for name, _ in scope["headers"])

    async def _ask(self, key: Key, scope: Message, receive: Any) -> list[Message]:
        messages: list[Message] = []

        async def collect(message: Message) -> None:
            messages.append(message)

        async with self._asking:
            if key in self._answers:
                return self._answers[key]
            await self._app(scope, receive, collect)
            if _is_reusable(messages):
                headers = messages[0]["headers"]
                messages[0]["headers"] = [_FOR_A_DAY if header == _UNDATED else header for header in headers]
                body = b"".join(message.get("body", b"") for message in messages)
                if (size := len(body) + len(repr((key, messages[0])))) <= self._room:
                    self._answers[key] = [messages[0], {"type": "http.response.body", "body": body}]
                    self._room -= size
            return messages


def _is_reusable(messages: list[Message]) -> bool:
    if len(messages) < 2 or messages[-1]["type"] != "http.response.body" or messages[-1].get("more_body"):
        return False
    headers = dict(messages[0]["headers"])
    public = headers.get(b"cache-control", b"").startswith(b"public") and b"set-cookie" not in headers
    return bool(public and messages[0]["status"] == 200)


def install() -> None:
    """Put the cache in front of the running server, once.

    Streamlit has no public way to that server, short of giving up its own way of starting. Where this one leads
    nowhere, as before its move to Starlette, the files are served as ever.
    """
    context: Any = get_script_run_ctx()
    with suppress(AttributeError, KeyError, RuntimeError):
        client: Any = Runtime.instance().get_client(context.session_id)
        server = client._websocket.scope["app"]
        if not isinstance(inner := server.middleware_stack, FileCache):
            base = f"/{st.get_option('server.baseUrlPath').strip('/')}".rstrip("/")
            server.middleware_stack = FileCache(inner, (f"{base}/static/", f"{base}/component/"))
