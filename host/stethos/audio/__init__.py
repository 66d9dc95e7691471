"""Reading and writing sound files.

`input` turns any supported file into int16 at the rate of a pipeline. It uses `sound` and `wav`, `wfdb`, or the `text`
modules, each of which returns a `source`. `writer` writes a WAV file that is whole after every write.
"""
