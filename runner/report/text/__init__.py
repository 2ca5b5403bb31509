"""The report as text: for a terminal, and as Markdown, CSV and LaTeX."""
