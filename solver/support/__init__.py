"""Small tools that know nothing of scheduling: validation, locks, names and processes."""
