"""A project as the files that outside programs read."""

from solver.model.project import Project

_RULE = "*" * 72


def _row(*numbers: object) -> str:
    return "".join(f" {number!s:>5}" for number in numbers)


def _following(project: Project, activity: int) -> list[int]:
    """The number of an activity's successors, and then those, counted from 1."""
    return [len(project.successors[activity]), *(j + 1 for j in project.successors[activity])]


def as_patterson(project: Project) -> str:
    lines = [_row(len(project.durations), len(project.capacities)), _row(*project.capacities)]
    lines += [
        _row(duration, *project.demands[j], *_following(project, j))
        for j, duration in enumerate(project.durations)
    ]
    return "\n".join([*lines, ""])


def as_psplib(project: Project) -> str:
    """The project as a `.sm` file, line for line as in PSPLIB, since many readers count lines."""
    activities, path = range(len(project.durations)), project.critical_path
    resources = "".join(f"  R {k + 1}" for k in range(len(project.capacities)))
    lines = [
        _RULE,
        "file with basedata            : none",
        "initial value random generator: 0",
        _RULE,
        "projects                      :  1",
        f"jobs (incl. supersource/sink ):  {len(activities)}",
        f"horizon                       :  {sum(project.durations)}",
        "RESOURCES",
        f"  - renewable                 :  {len(project.capacities)}   R",
        "  - nonrenewable              :  0   N",
        "  - doubly constrained        :  0   D",
        _RULE,
        "PROJECT INFORMATION:",
        "pronr.  #jobs rel.date duedate tardcost  MPM-Time",
        _row(1, len(project.real_activities), 0, path, 0, path),
        _RULE,
        "PRECEDENCE RELATIONS:",
        "jobnr.    #modes  #successors   successors",
        *(_row(j + 1, 1, *_following(project, j)) for j in activities),
        _RULE,
        "REQUESTS/DURATIONS:",
        f"jobnr. mode duration{resources}",
        "-" * 72,
        *(_row(j + 1, 1, project.durations[j], *project.demands[j]) for j in activities),
        _RULE,
        "RESOURCEAVAILABILITIES:",
        resources,
        _row(*project.capacities),
        _RULE,
    ]
    return "\n".join([*lines, ""])


def as_milestones(project: Project) -> str:
    """The milestones file. They are numbered, so that no run depends on a name."""
    lines = [
        f"{number},{milestone.deadline},{' '.join(str(j + 1) for j in milestone.activities)}"
        for number, milestone in enumerate(project.milestones, start=1)
    ]
    return "\n".join(["milestone,deadline,activities", *lines, ""])
