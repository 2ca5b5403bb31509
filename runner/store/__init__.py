"""The results folder. The journal is the truth; the other tables are views of it."""
