"""The commands that change a results folder, such as `run` and `merge`. Workers never do so."""
