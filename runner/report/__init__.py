"""Everything that people read. `content` works out what is said; the other folders present it."""
