"""Readers. What cannot be read for certain is refused, naming the file, the line and the cause."""
