"""Building: `python -m tools.build`.

`tables` generates C from NumPy and the trained models. `native` builds the MicroPython modules. `ffi` describes the
host module to cffi, for setup.py. `sources` lists and hashes the core, and `archives` fetches build inputs from PyPI.
"""
