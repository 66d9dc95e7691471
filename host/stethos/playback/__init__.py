"""Playing a stream as it arrives. Nothing here changes what is stored.

`pacing` holds the lag steady between two clocks, and `playout` reads the sound at that pace. `voicing` gives it its
tone and level. `howl` tells when it feeds back. `player` joins them and takes the user's choices, and `speaker` is the
sound card.
"""

TONES = ("wide", "bell", "diaphragm", "laptop")  # the first is the default
