"""Which column is the time, and what its steps say of the order, the period and the breaks."""
