"""From a table's lines to rows of numbers. `datafile.py` joins the parts for one file."""
