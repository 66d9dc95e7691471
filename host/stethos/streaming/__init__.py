"""From a source of samples to a recording.

`recorder` joins a `source` to a `timeline`, which puts each block in its place; `sources` has the kinds that there are.
For a board, `wire` packs commands and finds frames, `connection` holds the port, and `session` outlasts faults.
`abilities` refuses what a device cannot give, and `hosted` computes for the sources that give bare samples.
"""
