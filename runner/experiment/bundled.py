"""The experiments that come with Milesweep. `--help` imports this module, so it must stay light."""

from pathlib import Path


def bundled() -> dict[str, Path]:
    """The path of each bundled experiment, by its name."""
    package = Path(__file__).parent.parent
    # A wheel has the experiments inside the package, and a checkout has them beside it.
    folder = package / "configs" if (package / "configs").is_dir() else package.parent / "configs"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}
