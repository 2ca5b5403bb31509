"""The largest inputs accepted. Anything past them is refused before memory is spent on it."""

ACTIVITIES = 10_000
ACTIVITIES_WITH_DUMMIES = ACTIVITIES + 2
RESOURCES = 64
MILESTONES = 1_000
# Durations, demands and capacities. Their sums stay exact in a float and fit 64 bits.
QUANTITY = 10**11
DEADLINE = 2**53
SCENARIOS = 10**8  # minutes for one schedule, and a share is then known to 0.01 points
TRAINING_SCENARIOS = 4096  # these are all held in memory
# An own objective's data for one instance. It travels with each shard, and is stored in the folder.
DATA_BYTES = 2**20
DATA_ITEMS = 32  # in a tuple
FILE_BYTES = 32 * 2**20
ARCHIVE_BYTES = 2**30
ARCHIVE_MEMBERS = 100_000
