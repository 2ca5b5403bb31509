"""Which of the files that a function opens count as its inputs."""

from pathlib import Path

from solver.hosting.shipping.watching import Opened, Watch
from solver.kernels.language import cache
from tests.support.sweeps import write


def test_the_kernels_cache_is_no_input_wherever_it_lies():
    names = [f"scratch/{cache.folder().name}/part.bc", "scratch/data.bc"]
    write(dict.fromkeys(names, ""))
    with Watch(opened := Opened()):
        for name in names:
            open(name).close()
    assert list(opened.inputs()) == [str(Path(names[1]).resolve())]
