"""Finding a board and reaching it, short of streaming.

`ports` lists and opens serial ports, `repl` talks to the MicroPython prompt, and `uf2` installs MicroPython itself.
`installed` finds the device code that ships with the package, and `virtual` runs that code with no board.
"""
