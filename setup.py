"""Builds the cffi module. Everything else is in pyproject.toml."""

import sys
from pathlib import Path

from setuptools import setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import CCompilerError, ExecError, PlatformError

sys.path.insert(0, str(Path(__file__).parent))

COMPILERS = {
    "win32": 'Microsoft\'s "Build Tools for Visual Studio", with the workload "Desktop development with C++"',
    "darwin": "Apple's, with `xcode-select --install`",
}
ON_LINUX = "gcc and Python's headers, with `sudo apt install gcc python3-dev` or the like"


class BuildCore(build_ext):
    def run(self) -> None:
        try:
            super().run()
        except (CCompilerError, ExecError, PlatformError, OSError) as error:
            remedy = f"install {COMPILERS.get(sys.platform, ON_LINUX)}; or install a wheel, as docs/install.md says"
            raise SystemExit(f"{error!s:.200}\n\nStethos needs a C compiler to build its core: {remedy}.") from None


setup(
    cffi_modules=["tools/build/ffi.py:ffi"],
    cmdclass={"build_ext": BuildCore},
    options={"bdist_wheel": {"py_limited_api": "cp311"}},
)
