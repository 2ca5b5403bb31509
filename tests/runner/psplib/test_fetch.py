"""Against a server on loopback."""

import http.server
import io
import threading
import zipfile
from pathlib import Path

import pytest

from runner.experiment.resolve import resolve
from solver.errors import InputError, MilesweepWarning
from tests.support.projects import as_sm, generated
from tests.support.sweeps import experiment, milesweep


def _archive():
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr("j301_1.sm", as_sm(generated(30)))
    return stream.getvalue()


TABLE = "Par Inst Makespan\n1\t1\t999\t\tMöhring\n".encode("latin-1")
SITE = {
    "/download_dataset.php?set=j30&mode=sm&format=zip": _archive(),
    "/download_solution.php?set=j30&mode=sm&type=hrs": TABLE,
}
MIRROR = {"/j30.sm.zip": _archive(), "/j30opt.sm": TABLE}
pytestmark = pytest.mark.filterwarnings("ignore:PSPLIB's j30 is partial")


@pytest.fixture
def files():
    return dict(SITE)


def _best_known(data=None):
    plan, _ = resolve(experiment("objective = 'makespan'", '[[instances]]\npsplib = "j30"'), data)
    return [(instance.name, instance.best_known) for instance in plan.instances]


@pytest.fixture
def mishaps(monkeypatch, files):
    """What goes wrong with each request in turn."""
    pending, over = [], threading.Event()

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            mishap = pending.pop(0) if pending else None
            if mishap == "stall":
                over.wait(30)
                return
            body = b"<html>moved</html>" if mishap == "page" else files.get(self.path, b"")
            mishap = mishap or (None if body else 404)
            self.send_response(mishap if isinstance(mishap, int) else 200)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body[:20] if mishap == "cut" else body)

        def log_message(self, *_):
            pass

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        monkeypatch.setenv("MILESWEEP_PSPLIB_URL", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setattr("runner.psplib.fetch._TIMEOUT_SECONDS", 1)
        yield pending
        over.set()
        server.shutdown()


def test_retries_and_then_an_experiment_finds_it(mishaps):
    mishaps += [503, "cut", None, "stall"]
    assert (milesweep("fetch", "j30").code, mishaps) == (0, [])
    assert _best_known() == [("j301_1", 999)]


@pytest.mark.parametrize("files", [MIRROR])
def test_a_mirror_with_plain_names(mishaps):
    mishaps.append("page")
    assert milesweep("fetch", "j30").code == 0
    assert _best_known() == [("j301_1", 999)]


@pytest.mark.parametrize("files", [{"/j30.sm.zip": _archive()}])
def test_a_missing_table_does_not_cost_the_instances(mishaps):
    said = milesweep("fetch", "j30")
    assert said.code == 0 and "no best known makespans" in said.err
    assert _best_known() == [("j301_1", None)]


@pytest.mark.parametrize("mishap", [404, "page"])
def test_a_bad_download_leaves_nothing_and_says_what_to_do(mishaps, mishap):
    mishaps += [mishap] * 4
    said = milesweep("fetch", "j30", "--data", "data")
    assert said.code == 1 and "by hand" in said.err and "--data" in said.err
    assert not list(Path("data").iterdir())


@pytest.mark.parametrize(
    ("archive", "table"),
    [
        ("j30.sm (1).zip", "j30hrs (1).sm"),
        ("j30_sm.zip", "j30hrs.sm.txt"),
        ("download_dataset.php", "download_solution.php?set=j30&mode=sm&type=hrs"),
    ],
)
def test_files_under_a_browsers_names(archive, table):
    Path("data").mkdir()
    Path("data", archive).write_bytes(_archive())
    Path("data", table).write_bytes(TABLE)
    with pytest.warns(MilesweepWarning, match="j30 is partial: .* holds 1 of its 480"):
        assert _best_known(Path("data")) == [("j301_1", 999)]


def test_a_folder_of_other_instances_is_described_truly():
    Path("data/j30").mkdir(parents=True)
    Path("data/j30/X1_1.RCP").touch()
    with pytest.raises(
        InputError, match=r"holds files such as X1_1\.RCP, but no project named like j30"
    ):
        _best_known(Path("data"))
