"""Reads and writes a results folder.

Every finished run is added to the journal, a folder of Parquet files that are called parts. All
other tables are derived from the journal, and can be written again from it.
"""
