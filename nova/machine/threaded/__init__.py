"""The processor's fastest loop: threaded code in C, which is generated when the package is built.

`semantics.py` says what each instruction does, `generator.py` puts that into the frame `loop.c.in`,
and `setup.py` compiles the result as the module `loop`.
"""
