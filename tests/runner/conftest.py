import pytest


@pytest.fixture
def no_figures(monkeypatch):
    """Drawing is most of a tiny sweep's time, and has tests of its own."""
    monkeypatch.setattr("runner.report.gallery.drawings", lambda *_: [])
