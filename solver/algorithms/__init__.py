"""One module or folder for each algorithm. `base` says what one is, `built_in` which there are."""
