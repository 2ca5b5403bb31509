"""Takes results in: checks each one, and journals it or records why it failed."""

import time
import warnings
from functools import lru_cache

from runner.display.terminal import SweepProgress, say
from runner.execution.work import News, Row, Work
from runner.runs.checking import Checker
from runner.runs.identity import Case, canonical_json
from runner.store.folder import Folder
from runner.store.writer import FLUSH_SECONDS, JournalWriter
from solver.errors import MilesweepWarning


class Collector:
    def __init__(
        self, work: Work, folder: Folder, writer: JournalWriter, progress: SweepProgress
    ) -> None:
        self._plan, self._folder, self._writer, self._progress = work.plan, folder, writer, progress
        self._checker = lru_cache(maxsize=256)(
            lambda problem_id: Checker(Case.from_text(work.problems[problem_id]))
        )
        self._methods = [
            {
                "method_id": config.method_id,
                "algorithm": config.algorithm,
                "params": canonical_json(config.params),
                "budget": canonical_json(config.budget),
            }
            for config in work.plan.configs
        ]
        self._failures: dict[str, str] = {}
        self._failures_saved, self._next_save = 0, 0.0

    def take(self, news: News) -> None:
        for message in news.warnings:
            warnings.warn(message, MilesweepWarning, stacklevel=2)
        self._writer.add([row for run, row in news.rows.items() if self._completed(run, row)])
        for run, reason in news.failures.items():
            self._fail(run, reason)
        if time.monotonic() >= self._next_save:
            self.save_failures()
        settled = [self._plan.split(run)[0] for run in (*news.rows, *news.failures)]
        weight = sum(self._plan.instances[instance].activities for instance in settled)
        self._progress.update(len(settled), weight, news.workers)

    def save_failures(self) -> None:
        if len(self._failures) > self._failures_saved:
            self._folder.store_failures(self._failures)
            self._failures_saved = len(self._failures)
            # The file is written whole, so a long one is written less often.
            self._next_save = time.monotonic() + FLUSH_SECONDS * len(self._failures) / 10_000

    def _completed(self, run: int, row: Row) -> bool:
        """Checks the row, and adds what identifies it."""
        plan = self._plan
        instance, config, seed = plan.split(run)
        problem_id = plan.instances[instance].problem_id
        if fault := self._checker(problem_id).fault(row, plan.configs[config].budget):
            self._fail(run, f"the driver's check refused its result: {fault}")
            return False
        run_id = plan.run_ids[run].decode()
        row.update(
            self._methods[config], run_id=run_id, problem_id=problem_id, seed=plan.seeds[seed]
        )
        return True

    def _fail(self, run: int, reason: str) -> None:
        if not self._failures:
            say(f"A run failed ({self._plan.describe(run)}): {reason.splitlines()[-1]}")
        self._failures[self._plan.run_ids[run].decode()] = reason
