"""From lists to new lists: moves, crossovers and selections."""
