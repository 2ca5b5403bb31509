"""What the report says, whatever its format: comparisons, cautions and table cells."""
