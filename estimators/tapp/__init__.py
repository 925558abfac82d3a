"""The estimator of R. J. Tapp's 1972 thesis, in float64 and in the Nova's own arithmetic.

textbook    the algorithm in numpy, with the thesis's equation numbers
twin        the same steps on 32-bit words, equal to the Nova's to the bit
recursion   what the two share: their step and batch calls
supply      past samples, delays and a filter before either of them
words       arrays of float64 to words and back
arithmetic  the floating-point interpreter's four operations (compiled)
kernel      the twin's loops (compiled)
prefilter   the supply's loops (compiled)
"""
