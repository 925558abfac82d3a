"""A user's own equation, fitted with no guess. docs/equations.md has the language and the method.

`syntax` parses the text into the graphs of `algebra`, and `structure` solves them for rates and
outputs. `simulator` runs those on a `series`. `solving` takes a start from `regression` or
`search`, and refines it to an `optimum`. `uncertainty` and `review` judge that, and `fitting` joins
the steps.
"""
