"""Limits on the size of inputs. A larger input is refused before it uses up memory."""

ACTIVITIES = 10_000
ACTIVITIES_WITH_DUMMIES = ACTIVITIES + 2
RESOURCES = 64
MILESTONES = 1_000
# The largest duration, demand or capacity. Sums of such numbers are still exact as floats.
QUANTITY = 10**11
DEADLINE = 2**53
# Simulating one schedule in this many scenarios takes minutes, and already estimates a probability
# to within 0.01 percentage points.
SCENARIOS = 10**8
TRAINING_SCENARIOS = 4096  # Training scenarios are all held in memory at once.
# The largest size of one instance's data for a user's objective. The limit is low because the data
# is sent with every batch of runs, and is stored in the results folder.
DATA_BYTES = 2**20
DATA_ITEMS = 32  # The most items in an objective's data, if the data is a tuple.
FILE_BYTES = 32 * 2**20
ARCHIVE_BYTES = 2**30
ARCHIVE_MEMBERS = 100_000
