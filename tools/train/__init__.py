"""Training: `python -m tools.train MODEL DATA...`. It needs the `train` extra.

`excerpts`, `sensors`, `faults`, `noises`, `hearts` and `crackle_shapes` make varied sound out of the recordings.
`masks`, `crackles`, `verdicts` and `beats` each say what one kind of network is shown, and how it is marked.
`dilated` is the core's network in PyTorch, and `fitting` the loop. `svm` fits the paper's classifier.
"""
