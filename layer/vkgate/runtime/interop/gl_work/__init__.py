"""What GL does to imported textures and buffers, and in which order, for the model of hand-overs.

A context is a queue, and each call that reaches Python is a batch of it. The interposer's gl_screen.c keeps the
other calls out. It only guesses, so what a call touches is asked of GL, in ways that cannot raise an error there.

A read or a write that is not seen is only not judged. So what is in doubt counts as no access, and what may let a
host learn that work is over makes the end of that work unknown.
"""
