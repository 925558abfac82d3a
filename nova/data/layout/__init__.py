"""From a text to cells: its lines, its delimiter, its header, and how its numbers are written."""
