"""The core's present sources, built in each form. Each is built once in a process, when it is first needed."""

import ctypes
import platform
import subprocess
import tempfile
from functools import cache
from pathlib import Path

import pytest

from tests.support import need
from tools.build import native, sources
from tools.emulate.cortex import CODE, Cortex
from tools.paths import CSRC

HOST_FORMS = {"portable": "-DSTETHOS_PORTABLE", "avx2": "-DSTETHOS_DETECT_AVX2"}
ARM_FORMS = ("armv6m", "armv7m")
FORMS = (*HOST_FORMS, *ARM_FORMS)
FOLDER = tempfile.TemporaryDirectory(prefix="stethos-", ignore_cleanup_errors=True)


class Host:
    """The core as a shared library, behind the calls that drive an emulated `Cortex`."""

    def __init__(self, library):
        self._library, self._kept = ctypes.CDLL(str(library)), []

    def put(self, data):
        self._kept.append(ctypes.create_string_buffer(data))
        return ctypes.addressof(self._kept[-1])

    def read(self, address, count):
        return ctypes.string_at(address, count)

    def callback(self, function):
        self._kept.append(ctypes.CFUNCTYPE(ctypes.c_int, *[ctypes.c_void_p] * 3)(function))
        return ctypes.cast(self._kept[-1], ctypes.c_void_p).value

    def call(self, name, *arguments):
        function = getattr(self._library, name)
        function.restype = ctypes.c_size_t
        return function(*map(ctypes.c_ssize_t, arguments))


def _has_avx2():
    described = Path("/proc/cpuinfo")
    return "avx2" in described.read_text() if described.exists() else platform.machine() == "x86_64"


@cache
def _objects(form):
    folder = Path(FOLDER.name, form)
    folder.mkdir(exist_ok=True)
    objects = {source: folder / f"{number}.o" for number, source in enumerate(sources.core_sources())}
    for source, target in objects.items():
        flags = ["-std=c99", "-O2", "-fPIC", HOST_FORMS[form], f"-I{CSRC}"]
        subprocess.run([need("cc"), *flags, "-c", source, "-o", target], check=True)
    return list(objects.values())


@cache
def _whole_core(form):
    if form in HOST_FORMS:
        command = [need("cc"), "-shared", *_objects(form)]
    else:
        flags = [*native.TARGETS[form][1], *native.FREESTANDING, "-nostdlib", f"-I{CSRC}"]
        command = [need("arm-none-eabi-gcc"), *flags, *sources.core_sources(), f"-Wl,-Ttext={CODE:#x},-e,stethos_push"]
    target = Path(FOLDER.name, f"{form}.elf")
    subprocess.run([*command, "-o", target], check=True)
    return target


def processor(form):
    """A new processor with the whole core in it."""
    if form == "avx2" and not _has_avx2():
        pytest.skip("this processor has no AVX2")
    if form in HOST_FORMS:
        return Host(_whole_core(form))
    core = Cortex(form)
    core.load_elf(_whole_core(form))
    return core


def portable_objects():
    return _objects("portable")


@cache
def program(source):
    """A C program that includes `stethos.h`, linked with the portable core."""
    target = Path(FOLDER.name, f"{source.parent.name}-{source.stem}")
    subprocess.run([need("cc"), "-std=c99", "-O2", f"-I{CSRC}", source, *portable_objects(), "-o", target], check=True)
    return target
