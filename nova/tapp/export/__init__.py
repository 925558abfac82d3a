"""A job for another Nova: its tapes, a script for SIMH, and the check of what it gave."""
