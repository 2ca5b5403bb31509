"""What a machine must have to do a run."""

import importlib.util
import shutil
from dataclasses import dataclass


@dataclass(frozen=True)
class Needs:
    """The cores that a run takes, and the packages and programs that must be installed."""

    cores: int = 1
    packages: tuple[str, ...] = ()
    programs: tuple[str, ...] = ()

    def lacking(self) -> str | None:
        """Names something that this machine lacks, or returns None."""
        for package in self.packages:
            if importlib.util.find_spec(package) is None:
                return f"the package {package!r}"
        return next((f"the program {p!r}" for p in self.programs if not shutil.which(p)), None)
