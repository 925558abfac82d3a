"""R. J. Tapp's thesis, chapters VI and VII: its plants, their runs, and its claims."""
