"""The choice of a structure and a method, and the average of several models."""
