from pathlib import Path

import pytest

from runner.experiment.resolve import resolve
from tests.support.data import expected, psplib_folder
from tests.support.projects import SMALL, as_rcp, as_sm
from tests.support.sweeps import CONFIGS, INSTANCES, experiment, milesweep

SA = '[[configs]]\nalgorithm = "sa"\n'
OWN = '[[instances]]\nset = "mine"\npath = "projects"\n'


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"head": "seed = [1]"}, "unknown key 'seed'; did you mean 'seeds'?"),
        ({"head": "seeds = [1, 1]"}, "seeds lists 1 more than once"),
        ({"head": "seeds = [1"}, "line 2"),
        ({"head": "budget = { steps = 1, seconds = 2 }"}, "budget: a budget needs exactly one"),
        ({"head": "weights = [2, 1]"}, "2 weights for 4 milestones"),
        ({"head": "milestones = { slack = -1 }"}, "[milestones]: slack = -1"),
        ({"configs": SA + 'move = "jump"'}, "[[configs]] number 1: move = 'jump': should be"),
        ({"configs": SA + "move = []"}, "move is an empty list"),
        ({"configs": SA + SA}, "number 2: two configurations are named 'sa'"),
        ({"configs": SA + 'name = "{mvoe}"'}, "did you mean 'move'?"),
        ({"configs": CONFIGS + "crossover_rate = 1.5"}, "number 2: crossover_rate = 1.5"),
        ({"configs": '[[configs]]\nalgorithm = "no.py:search"'}, "no.py: cannot be read"),
        ({"configs": '[[configs]]\nalgorithm = "no.such:search"'}, "no Python module"),
        ({"configs": '[[configs]]\nalgorithm = "bad.py:search"'}, 'bad.py", line 1'),
        ({"configs": ""}, "the key 'configs' is missing"),
        ({"instances": INSTANCES + 'include = ["x*"]'}, "'x*' matches nothing"),
        ({"instances": INSTANCES.replace('"g"', '"j30"')}, "would be taken for PSPLIB"),
        ({"instances": INSTANCES.replace("= 2", "= 9000000")}, "past the limit of 5,000,000"),
        ({"instances": '[[instances]]\npsplib = "j30"'}, "run `milesweep fetch j30`"),
        ({"instances": '[[instances]]\npath = "none"'}, "no such file or folder"),
        ({"instances": OWN}, "two different instances named 'p'"),
    ],
)
def test_bad_input_gets_one_message_and_writes_nothing(parts, message):
    Path("projects").mkdir()
    Path("projects/p.sm").write_text(as_sm(SMALL))
    Path("projects/p.rcp").write_text(as_rcp(SMALL).replace("3  12", "4  12"))
    Path("bad.py").write_text("def search(:")
    said = milesweep("run", experiment(**parts))
    assert (said.code, said.out) == (2, "")
    assert said.err.startswith("error: e.toml: ") and message in said.err
    assert "Traceback" not in said.err and not Path("results").exists()


def test_grids():
    configs = """
        [[configs]]
        name = "{{{algorithm}}}-{decoder}-{schedules}"
        algorithm = ["sa", "ga"]
        budget = { schedules = [10, 20] }
        [[configs]]
        algorithm = "ga"
        population = [4, 6]
    """
    plan, _ = resolve(experiment(configs=configs), None)
    names = ["{sa}-serial-10", "{sa}-serial-20", "{ga}-serial-10", "{ga}-serial-20", "ga-4", "ga-6"]
    assert [config.name for config in plan.configs] == names
    assert plan.configs[-1].budget == {"steps": 100}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.filterwarnings("ignore:.*Windows-1252")
def test_the_experiment_files_encoding(encoding):
    path = Path(experiment(configs=SA + 'name = "café"'))
    path.write_bytes((path.read_text("utf-8").replace("\n", "\r\n") + "\x1a").encode(encoding))
    assert resolve(path, None)[0].configs[0].name == "café"


def test_a_reexported_function_is_known_by_its_own_source(monkeypatch):
    Path("kit").mkdir()
    Path("kit/__init__.py").write_text("from .inner import search")
    Path("kit/inner.py").write_text("def search(problem, rng): ...")
    monkeypatch.syspath_prepend(Path.cwd())
    plan, _ = resolve(experiment(configs='[[configs]]\nalgorithm = "kit:search"'), None)
    assert list(plan.configs[0].sources.values()) == ["def search(problem, rng): ..."]


def test_bundled_generated_experiments():
    quick, generated = (resolve(name, None)[0] for name in ("quick", "paper-generated"))
    assert (len(quick.configs), len(generated), generated.is_paper) == (20, 7200, False)


def test_bundled_psplib_experiments():
    paper, equal, makespan = (
        resolve(name, psplib_folder("j30", "j60", "j120"))[0]
        for name in ("paper", "equal-effort", "makespan")
    )
    assert [c.name for c in paper.configs] == [row["config"] for row in expected("table1.csv")[:20]]
    assert {i.name for i in paper.instances} == {
        row["instance"] for row in expected("milestones.csv")
    }
    assert (len(paper), paper.is_paper, len(equal), equal.is_paper) == (7200, True, 7200, False)
    assert len(makespan) == 1560 * 3 * 3
    assert all(i.best_known >= i.critical_path for i in makespan.instances)
    assert makespan.instances[0].best_known == 43
