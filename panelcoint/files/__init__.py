"""From a file, as an agency or a spreadsheet wrote it, to a long frame.

`reader` runs these steps, each of which adds what it did to one list of notes:

1. `source` unpacks the bytes, and `formats` hands them to `text`, `workbooks` or
   `stata`, which give rows of cells.
2. `table` finds the header and the body among them.
3. `layout` settles what each column is, by the rules in `roles` and `periods`, and has
   `reshape` put the table in long format.
4. `assemble` builds the frame, with the values that `numbers` reads.
5. `aggregates` finds units such as 'World', and `names` names the variables.
"""
