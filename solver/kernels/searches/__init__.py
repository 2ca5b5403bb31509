"""The loops that Python starts."""
