"""Errors whose message is one line: the cause, then the remedy."""


class StethosError(Exception):
    exit_status = 2


class InputError(StethosError, ValueError):
    """A file, folder, array or setting cannot be used."""


class DeviceError(StethosError):
    """The board cannot be found, reached or used."""

    exit_status = 3
