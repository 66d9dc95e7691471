"""The measurements behind docs/quality.md, docs/papers.md and docs/verification.md."""
