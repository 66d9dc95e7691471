"""Builds the cffi module. Everything else is in pyproject.toml."""

import sys
from pathlib import Path

from setuptools import setup

sys.path.insert(0, str(Path(__file__).parent))
setup(cffi_modules=["tools/build/ffi.py:ffi"])
