"""What a run is: its place in a plan, its identity, its columns and its check."""
