"""What the product raises and warns about."""


class InputError(ValueError):
    """Something the user can mend. The message names the place, the cause and the remedy."""


class ProjectError(InputError):
    """An invalid project. `activity` and `part` let a reader point at the line at fault."""

    def __init__(self, message: str, activity: int | None = None, part: str = "") -> None:
        super().__init__(message)
        self.activity = activity
        self.part = part


class MilesweepWarning(UserWarning):
    """The work goes on, but the user should know."""
