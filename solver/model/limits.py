"""The largest inputs accepted. Anything past them is refused before memory is spent on it."""

ACTIVITIES = 10_000
ACTIVITIES_WITH_DUMMIES = ACTIVITIES + 2
RESOURCES = 64
MILESTONES = 1_000
# The limit on durations, demands and capacities. It keeps their sums exact in a float.
QUANTITY = 10**11
DEADLINE = 2**53
# So many scenarios take minutes for one schedule, and give a share to within 0.01 points.
SCENARIOS = 10**8
TRAINING_SCENARIOS = 4096  # Training scenarios are all held in memory at once.
# The size of one instance's data for a user's objective. The data is sent with every shard of runs,
# and stored in the results folder.
DATA_BYTES = 2**20
DATA_ITEMS = 32  # The most items that such data may have, if it is a tuple.
FILE_BYTES = 32 * 2**20
ARCHIVE_BYTES = 2**30
ARCHIVE_MEMBERS = 100_000
