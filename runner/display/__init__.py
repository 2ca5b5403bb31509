"""Messages and progress, and users' text made harmless for where it is shown."""
