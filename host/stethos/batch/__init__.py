"""Processing many files into a folder, so that nothing is lost. docs/recordings.md gives the rules.

`running` is the way in. `inputs` lists the files, `naming` gives each its result, and `job` processes one, in this
process or in one of the `workers`. `summary` keeps summary.csv, whose cells `sheet` reads and writes. All of them, and
verification too, ask `ownership` whose a file is and whether it is whole.
"""
