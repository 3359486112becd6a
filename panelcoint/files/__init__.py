"""From a file, as an agency or a spreadsheet wrote it, to a long frame.

`reader` runs the steps. `source`, `formats`, `text` and `workbooks` give rows of cells,
and `table` finds the table among them. `periods` and `roles` say what each column is,
`numbers` reads the values, and `reshape` puts them in long format. `names` and
`aggregates` look at the labels. Every step adds what it did to one list of notes.
"""
