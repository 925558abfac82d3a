"""Users' files, read into samples in time. `table` is the way in, and `options` what users say.

Each folder imports only from those before it:

- `layout` cuts a text into lines and cells, and finds the delimiter and the header.
- `formats` opens a file, and rewrites any other format as the lines of a plain table.
- `time` finds the time column, puts the rows in order and marks the breaks.
- `rows` turns lines into numbers, and tells samples from labels, summaries and sentinels.
- `live` reads rows as they arrive.
"""
