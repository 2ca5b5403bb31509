"""Computes on Ray: reaching or starting a cluster, its actors, and keeping them busy."""
