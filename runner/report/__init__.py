"""The report of a results folder.

`content` works out the numbers and the warnings. `sections` arranges them as blocks, such as tables
and paragraphs. `text` and `html` render the blocks, and `figures` draws the charts. "The page"
means the report in HTML.
"""
