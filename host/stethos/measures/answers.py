"""What a list of findings comes to, in words."""

from collections.abc import Sequence

from stethos.core.table import Finding

CAVEATS = {"crackles": "unreliable in adults"}  # that go with a count wherever it is shown


def answer(name: str, findings: Sequence[Finding]) -> str:
    if name == "frames":
        return f"{sum(bool(frame['noisy']) for frame in findings)} of {len(findings)} three-second frames are noisy"
    counted = f"{len(findings)} {'heart sounds (S1 and S2)' if name == 'beats' else name} found"
    return f"{counted}; the count is {CAVEATS[name]}" if name in CAVEATS else counted
