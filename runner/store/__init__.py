"""Reads and writes a results folder.

Every finished run is added to the *journal*, which is a folder of Parquet files. Each of those
files is called a *part*. All other tables are derived from the journal, so they can be rebuilt.
"""
