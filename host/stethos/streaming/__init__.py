"""From a serial port to a recording.

`wire` packs commands and finds frames in bytes. `connection` holds the open port. `session` keeps one stream alive
through faults, and `timeline` puts each frame in its place. `recorder` joins them into `stethos.stream`.
"""
