"""The HTML report, which is one file that needs no network.

`subjects` gathers what is shown and `page` writes it. `tracks` and `explorer` make the data for the page's own
script, of which `sound.js` decodes and plays, `drawing.js` draws, and `explorer.js` takes the user's input.
"""
