"""Users' data, read into samples in time. `table` is the way in, and `options` what users say.

Each folder imports only from those before it:

- `layout` cuts a text into lines and cells, and finds the delimiter and the header.
- `time` finds the time column, puts the rows in order and marks the breaks.
- `formats` opens a file, and rewrites any other format as the lines of a plain table.
- `rows` turns lines into numbers, and tells samples from labels, summaries and sentinels.
- `live` gives the same parts the lines as they arrive, and leaves out those that a file refuses.

They share `chunks` (rows of numbers), `store` (a temporary file of them) and `notes` (findings).
`record` is what the commands take, from a table or from live rows.
"""
