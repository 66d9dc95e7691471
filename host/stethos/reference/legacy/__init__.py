"""Twins of the `network` methods, kept so that what was recorded with them still verifies. Nothing here changes."""

from functools import partial

from stethos.reference.legacy.masks import CrackleMasker, Masker
from stethos.reference.legacy.texture import Texture

TWINS = {name: partial(Masker, pipeline=name) for name in ("pcg-denoise", "heart-lung", "lung-denoise")} | {
    "crackles": CrackleMasker,
    "noise-detect": Texture,
}
