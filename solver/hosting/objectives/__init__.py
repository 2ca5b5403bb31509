"""Users' own objectives: `declaring` has the decorator, and `finding` makes one ready for use."""
