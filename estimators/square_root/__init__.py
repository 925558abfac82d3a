"""The square-root package's estimator, which is ours and not Tapp's: see docs/square-root.md.

textbook    the algorithm in float64
twin        the same steps on 32-bit words, equal to the Nova's to the bit
recursion   what the two share
kernel      the twin's loops (compiled)
"""
