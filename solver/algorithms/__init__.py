"""One module or folder for each algorithm. `base` says what one is, `registry` which there are."""
