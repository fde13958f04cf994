"""Stream tables as people keep them.

`delimited`, `workbook` and `frame` give sheets of cells. `layout` finds the tables in them by their
`headings`. `columns` turns cells into `numbers` in °C and kW, `entries` turns rows into streams and
utilities, and `assembly` makes the problem. What could mean two things is a fault. What is assumed
or passed over gets a note.
"""
