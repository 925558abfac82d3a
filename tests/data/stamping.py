import re


def strftime(time, form):
    """A code at a time, since Windows refuses a form with characters beyond its code page."""
    return re.sub("%.", lambda code: time.strftime(code[0]), form)
