"""Other formats, each rewritten as the lines of a plain table; and the CSV that commands write."""
