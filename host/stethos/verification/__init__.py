"""Whether a result is right. docs/verification.md explains the two questions.

`against_core` replays a recording through the host core, and `against_float` holds that core to its float twin.
`integrity` looks for files that have changed, `causes` explains a mismatch, and `verdict` is the answer.
`spool` keeps a long signal on disk meanwhile.
`recordings`, `results`, `samples` and `firmware` are the four kinds of thing that can be verified.
"""
