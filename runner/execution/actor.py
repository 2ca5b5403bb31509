"""The Ray actor. It travels by value, so it runs even where Milesweep is missing or shadowed."""

from typing import Any


def actor_class() -> Any:
    class MilesweepWorker:
        def greet(self, home: str | None) -> tuple[str, str, str]:
            """The node, its host name, and the Milesweep found there."""
            import os
            import socket
            import sys

            import ray

            def shadows(entry: str) -> bool:
                """Ray puts the driver's folder first, and users have a solver.py of their own."""
                names = ("solver.py", "runner.py", "solver/__init__.py", "runner/__init__.py")
                ours = os.path.exists(os.path.join(entry, "solver", "kernels", "__init__.py"))
                return not ours and any(os.path.exists(os.path.join(entry, n)) for n in names)

            if home:
                os.environ["HOME"] = home
            path = list(sys.path)
            sys.path[:] = [entry for entry in path if not shadows(entry)]
            try:
                import solver  # noqa: F401  (now, while nothing hides it)
                from runner.versions import fingerprint

                found = fingerprint()
            except Exception as error:
                found = f"none that can be imported ({error})"
            finally:
                sys.path[:] = path
            return ray.get_runtime_context().get_node_id(), socket.gethostname(), found

        def inspect(self, all_needs: Any, samples: Any) -> tuple[list[str | None], dict[str, str]]:
            """What the node lacks of each need, and its versions. Raises if kernels fail here."""
            from runner.execution.worker import Worker
            from runner.versions import versions

            self.worker = Worker()
            for job in samples:
                job.load_kernels()
            return [needs.lacking() for needs in all_needs], versions()

        def learn(self, jobs: Any) -> None:
            self.worker.learn(jobs)

        def compute(self, shard: Any) -> Any:
            return self.worker.compute(shard)

    return MilesweepWorker
