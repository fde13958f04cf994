"""One module for each command: `PURPOSE`, `add_arguments`, and `run`, which gives the exit code.

All are imported to build `--help`, so each imports what is heavy only inside `run`.
"""
