"""NumPy and MATLAB files. Nothing in them is unpickled or run."""

import math
import re
import warnings
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from stethos.audio.columns import Numbers, Table, as_table, reading_of
from stethos.audio.reading import Reading, ReadOptions, check_size
from stethos.audio.times import seconds_in
from stethos.errors import InputError, blaming_the_file

RATE_NAME = re.compile(r"fs|sr|s?rate|sfreq|f_?samp\w*|sampl\w*(rate|freq)\w*", re.I)
SHORTEST = 16  # a variable with fewer numbers is a setting


def _numpy(path: Path) -> dict[str, Any]:
    if zipfile.is_zipfile(path) and path.suffix.lower() == ".npz":
        with zipfile.ZipFile(path) as archive:
            check_size(sum(member.file_size for member in archive.infolist()) // 8)
        with np.load(path, allow_pickle=False) as variables:
            return dict(variables)
    return {"": np.lib.format.open_memmap(path, mode="r")}


def _matlab(path: Path) -> dict[str, Any]:
    from scipy import io

    shapes = []
    with suppress(TypeError):  # it cannot list a file that holds one of MATLAB's objects, such as a string
        shapes = [shape for _, shape, _ in io.whosmat(path, appendmat=False)]
    check_size(sum(map(math.prod, shapes)))
    variables = io.loadmat(path, appendmat=False, simplify_cells=True)
    return {name: value for name, value in variables.items() if not name.startswith("__")}


def _numbers(name: str, value: Any, place: str = "") -> Iterator[tuple[str, str, Numbers]]:
    """Real arrays and scalars, out of structures and cells too. Each has its name, and its `place` in any cells."""
    if isinstance(value, np.ndarray) and value.dtype.names:
        value = {member: value[member] for member in value.dtype.names}
    if isinstance(value, Mapping):
        for member, inner in value.items():
            yield from _numbers(member, inner, place)
    elif isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype == object):
        for number, inner in enumerate(value if isinstance(value, list) else value.ravel(), 1):
            yield from _numbers(name, inner, f"{place} {number}")
    elif hasattr(value, "_fieldnames"):  # a structure that SciPy has left in a matrix of cells
        yield from _numbers(name, {member: getattr(value, member) for member in value._fieldnames}, place)
    elif isinstance(value, np.ndarray | int | float) and np.asarray(value).dtype.kind in "iuf":
        yield name, place, np.squeeze(value)


def open_arrays(path: Path, options: ReadOptions, matlab: bool) -> Reading:
    try:
        with (
            blaming_the_file("damaged, or not plain numbers", "save it again as a numeric array"),
            warnings.catch_warnings(action="ignore"),
        ):
            variables = _matlab(path) if matlab else _numpy(path)
    except NotImplementedError as error:
        if matlab:
            raise InputError("a MATLAB 7.3 file cannot be read: save it again with the option -v7") from None
        raise InputError(f"its compression cannot be read ({error!s:.80}): save it again with numpy.savez") from None
    stated, tables = None, list[Table]()
    for name, place, values in _numbers("", variables):
        if values.size == 1 and RATE_NAME.fullmatch(name):
            stated = stated or float(values)
        elif values.size == 1 and name == "isi" and values > 0:  # BIOPAC's interval between samples
            stated = 1 / (float(values) * seconds_in(str(variables.get("isi_units", "ms"))))
        elif values.size >= SHORTEST and values.ndim <= 2:
            tables.append(as_table(values, name + place))
    if not tables:
        raise InputError("it holds no array of real numbers in one or two dimensions: save the samples as one")
    return reading_of(tables, options, stated, [])
