"""What a user sees.

`live` keeps the last seconds of a stream for the status line and for `window`. `report` writes the HTML page.
`spectrogram` serves both.
"""
