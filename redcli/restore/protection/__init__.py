"""Doing no harm where a picture does not obey the model. `--no-protect` turns all of it off.

Before the solver, `screening` sets aside the pixels that the model cannot explain. After it, the
`judge` looks at the result region by region, and the `verdict` keeps the input where that is
no better.
"""
