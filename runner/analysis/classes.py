"""The class of an instance, for the report."""

from runner.runs.classes import class_of

__all__ = ["class_of"]
