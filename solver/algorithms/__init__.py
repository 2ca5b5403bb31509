"""The built-in searches, and the `Session` that every search uses.

`base` says what an algorithm is, and `built_in` lists the searches.
"""
