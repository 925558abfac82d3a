"""Users' files, read into samples in time. `table` is the way in, and `options` what users say.

A row passes these stages, each named with the modules that serve it:

1. `formats` opens a file as numbered lines: source, workbook, matlab, labview, pairs.
2. `layout` finds the delimiter and the header from the first lines: shape, heading, names, cells.
3. `timecolumn` finds the time in the same lines: stamps.
4. `rows` turns lines into numbers: regular (fast), values and numbers (line by line). It passes
   over labels, and refuses summaries. `sentinels` then looks at each whole column.
5. `timeorder` puts the rows in order and marks the breaks: store, steps, rounding, resampling.

`datafile` runs the stages for one file. `live` reads rows as they arrive, and `writing` writes CSV.
"""
