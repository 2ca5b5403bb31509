"""The report's figures. This file avoids importing matplotlib, which is slow to load."""

FIGURE_KINDS = (
    "deviation",
    "critical-difference",
    "convergence",
    "time-to-target",
    "profile",
    "operators",
    "factors",
)
FIGURE_FORMATS = ("svg", "pdf")
# Only files that match these patterns are ever removed from `figures/`.
FIGURE_FILES = [
    f"figures/{name}.{form}"
    for name in (*(f"[0-9]*-{kind}" for kind in FIGURE_KINDS), "report-*")
    for form in FIGURE_FORMATS
]
# The modules that a process must import before it can save a figure.
SAVING_MODULES = [
    "runner.report.figures.style",
    *(f"matplotlib.backends.backend_{form}" for form in FIGURE_FORMATS),
]
