"""Formats other than a plain table. Each is rewritten as the lines of one."""
