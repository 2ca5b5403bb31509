"""The report of a results folder.

`content` works out the numbers and the warnings. `sections` arranges that content as blocks, such
as tables and paragraphs. `text` and `html` render the blocks, and `figures` draws the charts. In
these packages, "the page" means the HTML report.
"""
