"""Tapp's identification package and our square-root one, seen from the host.

Any run of a package:

    algorithms      the packages, as a table of capabilities
    arx             past samples, delays and a prefilter: what fits, and the supply's words
    settings        what a run is given, checked
    memory          the package's addresses; R, S, A, P and h of a machine
    dialogue        answering its questions for the user
    watcher         following it stage by stage, with the twin beside it
    comparison      those stages against the twin and against float64, as text and JSON

A user's data:

    request         what the user asks for, and its checks
    identifying     from a request and files to a plan, and to a diagnosed result
    stream          samples with their variances and breaks, as every engine takes them
    supply          a run on the emulator, fed through a paper-tape supply
    engines         nova, exact and float64 behind one call
    accuracy        least squares in bounded memory, and the measure of deviation
    samples         the chosen columns, kept for several passes
    prior           starting values, from --p0, a user's file or an earlier run
    plan            a run on the samples, with all its choices made
    planning        checks of the data; the choice of scales, and of a threshold or prior by trial
    colour          what a prefilter's coloured residuals do to the standard errors
    solution        the same problem solved at once in float64, with its standard errors
    identification  Phi and Delta, and the verdict on their rounding
    assumptions     whether the samples bear out the model, and any variance given
    diagnosis       a result with all its findings, and remedies that have been tried
    live            a run on samples that are still arriving
    report, figure  the result as text and JSON, and as a plot
"""
