"""Writes a project in file formats that external programs can read."""

from collections.abc import Sequence

from solver.model.project import Milestone, Project

_RULE = "*" * 72


def _row(*numbers: object) -> str:
    return "".join(f" {number!s:>5}" for number in numbers)


def _following(project: Project, activity: int) -> list[int]:
    """The count of an activity's successors, followed by the successors, numbered from 1."""
    return [len(project.successors[activity]), *(j + 1 for j in project.successors[activity])]


def with_dummies(project: Project) -> tuple[Project, slice]:
    """Adds dummy start and end activities if they are missing. PSPLIB readers expect both.

    The start dummy precedes all other activities, and the end dummy follows all others. Returns the
    new project, and the slice of its activities that came from `project`.
    """
    size = len(project.durations)
    sources = [j for j in range(size) if not project.predecessors[j]]
    sinks = [j for j in range(size) if not project.successors[j]]

    def is_dummy(activity: int, ends: list[int]) -> bool:
        is_empty = not project.durations[activity] and not any(project.demands[activity])
        return size > 1 and ends == [activity] and is_empty

    shift, has_last = (0 if is_dummy(0, sources) else 1), is_dummy(size - 1, sinks)
    own, nothing = slice(shift, shift + size), [0] * len(project.capacities)
    if not shift and has_last:
        return project, own
    last = [] if has_last else [own.stop]
    rows: list[tuple[int, Sequence[int], list[int]]] = [
        (duration, demands, [j + shift for j in successors] or last)
        for duration, demands, successors in zip(
            project.durations, project.demands, project.successors, strict=True
        )
    ]
    if shift:
        rows.insert(0, (0, nothing, [j + shift for j in sources]))
    if not has_last:
        rows.append((0, nothing, []))
    durations, all_demands, all_successors = zip(*rows, strict=True)
    milestones = [
        Milestone(m.name, m.deadline, [j + shift for j in m.activities]) for m in project.milestones
    ]
    return Project(durations, all_demands, project.capacities, all_successors, milestones), own


def as_patterson(project: Project) -> str:
    """The project as a `.rcp` file. No line is indented, because some readers fail on that."""
    rows = [(len(project.durations), len(project.capacities)), project.capacities]
    rows += [
        (duration, *project.demands[j], *_following(project, j))
        for j, duration in enumerate(project.durations)
    ]
    return "".join(" ".join(map(str, row)) + "\n" for row in rows)


def as_psplib(project: Project) -> str:
    """The project as a `.sm` file. Many parsers rely on this exact PSPLIB layout."""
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
    """The milestones as a CSV file. Names are replaced by numbers, so they cannot affect a run."""
    lines = [
        f"{number},{milestone.deadline},{' '.join(str(j + 1) for j in milestone.activities)}"
        for number, milestone in enumerate(project.milestones, start=1)
    ]
    return "\n".join(["milestone,deadline,activities", *lines, ""])
