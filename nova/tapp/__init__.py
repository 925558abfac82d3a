"""Tapp's identification package, seen from the host.

Any run of the package:

    settings        what a run is given, checked
    memory          the package's addresses; R, S, A, P and h of a machine
    dialogue        answering its questions for the user
    watcher         following it stage by stage, with the twin beside it
    comparison      those stages against the twin and against float64, as text and JSON

A user's data:

    samples         the chosen columns, kept for several passes
    accuracy        the float64 least-squares solution, and the measure of deviation from it
    plan            a run on them, with all its choices made
    planning        checks of the data; the choice of scales, and of a threshold or prior by trial
    supply          a run on the emulator, fed through the paper-tape supply
    engines         nova, exact and float64 behind one call
    identification  Phi and Delta, with what the user must know about them
"""
