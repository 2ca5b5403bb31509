"""The experiments that come with Milesweep. `--help` lists them, so this imports nothing heavy."""

from pathlib import Path


def bundled() -> dict[str, Path]:
    """The path of each bundled experiment, by its name."""
    package = Path(__file__).parent.parent
    # The wheel holds them inside the package, a checkout beside it.
    folder = package / "configs" if (package / "configs").is_dir() else package.parent / "configs"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}
