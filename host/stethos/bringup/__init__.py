"""Bringing a board into use: `flashing` installs Stethos on it, and `diagnosis` finds why it does not record.

Both end by streaming from the board, so they stand above streaming and verification. `contents` lists what a Pico
should hold, `checkup` measures a stream, and `arduino` packs the library for other boards.
"""
