"""Rows that are taken as they arrive. `source.py` joins the parts; docs/live.md has the rules."""
