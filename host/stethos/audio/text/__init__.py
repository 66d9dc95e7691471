"""Samples as CSV or text, as serial monitors, instruments and spreadsheets save them.

`reader` is the way in. `lines` decodes the file and `dialect` works out its punctuation. `table` reads rows of a few
fields, with names and a rate from the `titles` above them. `log` reads lines of one shape, and `lists` those that each
hold many samples.
"""
