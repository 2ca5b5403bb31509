"""The built-in searches, each in a module or a folder, and the session that every search uses.

`base` says what an algorithm is, and `built_in` lists the searches.
"""
