"""Computes runs on Ray: joins or starts a cluster, starts actors, and keeps the actors busy."""
