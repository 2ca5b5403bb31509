"""The compiled core. Its functions, the *kernels*, work in place on memory that Python allocates.

`language` explains how kernels are written. Three terms recur in all the folders. A *list* is an
order of all activities, each after its predecessors. To *decode* a list is to turn it into a
schedule. A *profile* records how much of each resource is in use over time.
"""
