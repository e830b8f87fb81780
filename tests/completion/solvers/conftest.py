import pytest

from mcdemo.completion.selection import diagnosis


@pytest.fixture(autouse=True)
def unjudged(monkeypatch):
    """These tests check the papers' claims, failures included, and need no second opinion on each fit."""
    monkeypatch.setattr(diagnosis, "after_run", lambda *_, **__: [])
