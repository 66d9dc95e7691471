"""What the host measures of a sound, beside any pipeline.

`pulse` gives the heart rate, from the `intervals` between marks and from the `envelope`. `sound_check` says what is
wrong with a sound, and asks `mains` about hum and rumble. `answers` puts findings into words.
"""
