"""Against a server on loopback."""

import http.server
import io
import threading
import zipfile
from pathlib import Path

import pytest

import runner
from tests.support.projects import SMALL, as_sm
from tests.support.sweeps import experiment, milesweep


def _archive():
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr("j301_1.sm", as_sm(SMALL))
    return stream.getvalue()


FILES = {
    "/j30.sm.zip": _archive(),
    "/j30hrs.sm": "Par Inst Makespan\n1\t1\t7\t\tMöhring\n".encode("latin-1"),
}


@pytest.fixture
def mishaps(monkeypatch):
    """What goes wrong with each request in turn."""
    pending, over = [], threading.Event()

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            mishap = pending.pop(0) if pending else None
            if mishap == "stall":
                over.wait(30)
                return
            body = b"<html>moved</html>" if mishap == "page" else FILES[self.path]
            self.send_response(mishap if isinstance(mishap, int) else 200)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body[:20] if mishap == "cut" else body)

        def log_message(self, *_):
            pass

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        monkeypatch.setenv("MILESWEEP_PSPLIB_URL", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setattr("runner.experiment.fetch._TIMEOUT_SECONDS", 1)
        yield pending
        over.set()
        server.shutdown()


@pytest.mark.usefixtures("no_figures")
def test_retries_and_then_an_experiment_finds_it(mishaps):
    mishaps += [503, "cut", None, "stall"]
    assert (milesweep("fetch", "j30").code, mishaps) == (0, [])
    runs = runner.run(
        experiment("objective = 'makespan'", '[[instances]]\npsplib = "j30"'), workers=0
    )
    assert set(zip(runs["instance"], runs["best_known"], strict=True)) == {("j301_1", 7)}


@pytest.mark.parametrize("mishap", [404, "page"])
def test_a_bad_download_leaves_nothing_and_says_what_to_do(mishaps, mishap):
    mishaps.append(mishap)
    said = milesweep("fetch", "j30", "--data", "data")
    assert said.code == 1 and "by hand" in said.err and "--data" in said.err
    assert not list(Path("data").iterdir())
