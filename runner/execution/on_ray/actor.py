"""The Ray actor. Its code is sent to each node, so even a node without Milesweep can answer."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from runner.execution.work import SetUp, Shard, ShardResult
    from runner.runs.jobs import Job
    from solver.support.file_sets import File
    from solver.support.needs import Needs


def actor_class() -> type:
    """Returns the actor's class.

    The class is defined inside this function so that Ray sends its code to the nodes. For a class
    at module level, Ray would send only the name.
    """

    class MilesweepWorker:
        """A worker on Ray.

        The pool calls `greet`, `inspect`, the methods that receive files, `learn` and `compute`, in
        that order.
        """

        def greet(self, home: str | None) -> tuple[str, str, str]:
            """Returns the node's id, its host name, and which Milesweep is installed there."""
            import os
            import socket
            import sys

            import ray

            def shadows(entry: str) -> bool:
                """Whether a folder has a user's own `solver` or `runner`, which would hide ours."""
                names = ("solver.py", "runner.py", "solver/__init__.py", "runner/__init__.py")
                ours = os.path.exists(os.path.join(entry, "solver", "kernels", "__init__.py"))
                return not ours and any(os.path.exists(os.path.join(entry, n)) for n in names)

            if home:
                os.environ["HOME"] = home
            path = list(sys.path)
            sys.path[:] = [entry for entry in path if not shadows(entry)]
            try:
                import solver  # noqa: F401  (imported now, while no user's file hides it)
                from runner.versions import fingerprint

                installed = fingerprint()
            except Exception as error:
                installed = f"none that can be imported ({error})"
            finally:
                sys.path[:] = path
            return ray.get_runtime_context().get_node_id(), socket.gethostname(), installed

        def inspect(
            self, all_needs: "list[Needs]", samples: "list[Job]"
        ) -> "tuple[list[str | None], SetUp, str]":
            """Loads the kernels, and checks that the node has what the runs need.

            Returns what the node lacks for each of `all_needs`, the node's `SetUp`, and the path of
            the actor's log.
            """
            from runner.execution.on_ray import deaths, exiting
            from runner.execution.work import SetUp
            from runner.execution.worker import Worker

            self.worker = Worker()
            for job in samples:
                job.load_kernels()
            log = ""
            if not all(job.is_built_in for job in samples):
                log = deaths.start_log()
                exiting.limit_the_exit()
            return [needs.lacking() for needs in all_needs], SetUp.here(), log

        def lacking(self, files: "list[File]") -> "list[File]":
            """Returns the files that are missing from this node's file store."""
            from solver.hosting.shipping import store

            self.draft = store.new_draft()
            return [file for file in files if not store.has(file)]

        def receive(self, piece: bytes) -> None:
            """Appends a piece to the file that is being received."""
            with self.draft.open("ab") as stream:
                stream.write(piece)

        def finish_file(self, file: "File") -> None:
            from solver.hosting.shipping import store

            self.draft.touch()  # an empty file has no pieces
            store.add(file, self.draft)

        def learn(self, jobs: "dict[int, Job]") -> None:
            self.worker.learn(jobs)

        def compute(self, shard: "Shard", mailbox: str) -> "ShardResult":
            from functools import partial

            from runner.execution.on_ray import notices
            from solver.errors import urgent_warnings_to

            with urgent_warnings_to(partial(notices.post, mailbox)):
                return self.worker.compute(shard)

    return MilesweepWorker
