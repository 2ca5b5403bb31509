"""What the report says, whatever its format: comparisons, cautions and the cells of its tables."""
