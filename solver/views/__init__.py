"""What users' functions see of a project and of a schedule, alike in Python and compiled."""
