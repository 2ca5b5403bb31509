"""From a list of activities to their finish times."""
