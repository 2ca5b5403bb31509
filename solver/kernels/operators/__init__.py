"""The operators that make new lists from existing ones: moves, crossovers and selections."""
