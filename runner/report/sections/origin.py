"""How the results were made: the machines, the code, the statistics and the experiment."""

from collections.abc import Iterator

from runner.report.content.blocks import Block, Folded, Heading, Paragraph
from runner.report.content.report import Report
from runner.report.text.status import describe_failures

POSITION = 90


def blocks(report: Report, form: str) -> Iterator[Block]:
    if form == "html":
        yield Heading("How it was made")
    # Markdown and LaTeX already show `report.set_up` in the summary table's caption.
    if report.set_up and form in ("text", "html"):
        yield Paragraph(" ".join(report.set_up))
    if form != "html":
        return
    yield from (Paragraph(text, "fact", name) for name, text in _facts(report).items())
    if failures := describe_failures(report.view):
        yield Heading("Failed runs", 3)
        yield Paragraph(failures, "verbatim")
    yield Folded("The experiment", [Paragraph(report.plan.source, "verbatim")])


def _facts(report: Report) -> dict[str, str]:
    view = report.view
    runs = view.frame(["host", "version", "finished_at"])
    counts = f"{len(view.done):,} done, {view.missing:,} missing, {len(view.failed):,} failed."
    if len(runs):
        counts += f" The last finished at {runs['finished_at'].max():%Y-%m-%d %H:%M} UTC."
    hosts, versions = runs["host"].value_counts(), report.plan.versions
    return {
        "Runs": counts,
        "Instances": "; ".join(f"{each.name}: {len(each.instances):,}" for each in report.sets),
        "Hosts": ", ".join(f"{host} ({count:,} runs)" for host, count in hosts.items()),
        "Computed by": f"Milesweep {', '.join(sorted(runs['version'].unique()))}",
        "Versions used": "; ".join(f"{name} {version}" for name, version in versions.items()),
        "Statistics": _statistics(report),
    }


def _statistics(report: Report) -> str:
    objective = report.plan.scoring
    if objective.is_probability:
        shortfall = (
            "An instance's best is its highest chance. A run's shortfall is 100 × (best − chance)."
        )
    elif objective.ranks_on_time_first:
        shortfall = (
            "An instance's best is its top run: on time first, then by value. A run's deviation is "
            "100 × |best − value| / |best|. Its shortfall is the deviation, at most 100, and 100 "
            "for a late run where the best is on time."
        )
    else:
        shortfall = (
            f"An instance's best is its {'highest' if objective.maximize else 'lowest'} value. A "
            "run's deviation is 100 × |best − value| / |best|. Its shortfall is the deviation, at "
            "most 100."
        )
    pairs = "all pairs" if report.baseline is None else f"the pairs with {report.baseline}"
    return (
        f"{shortfall} Verdicts, intervals, ranks, tests and figures take an instance's shortfall, "
        "averaged over seeds. Intervals are Student's over instances, stretched for skewness by "
        f"Hall's correction. Holm's correction covers {pairs} in a set."
    )
