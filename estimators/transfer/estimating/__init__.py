"""The parameters of a given structure, and their covariance."""
