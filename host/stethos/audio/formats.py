"""Which reader a file needs. What it holds counts for more than what it is called."""

from pathlib import Path

from stethos.audio.arrays import open_arrays
from stethos.audio.dump import open_dump
from stethos.audio.edf import open_edf
from stethos.audio.reading import Reading, ReadOptions, refuse_pointer
from stethos.audio.sound import open_sound
from stethos.audio.text.lines import is_text
from stethos.audio.text.reader import open_text
from stethos.audio.wfdb import open_wfdb
from stethos.errors import InputError

SOUND = {".wav", ".wave", ".rf64", ".w64", ".flac", ".ogg", ".oga", ".opus", ".mp3", ".aif", ".aiff", ".au", ".caf"}
SOUND |= {".m4a", ".aac", ".3gp", ".3gpp", ".3ga", ".amr", ".webm", ".weba", ".mka", ".wma", ".edf", ".bdf"}
TEXT = {".csv", ".tsv", ".txt", ".log"}
ARRAYS = {".npy", ".npz", ".mat"}
DUMPS = {".raw", ".pcm", ".s16", ".bin"}
PACKED = (b"\xd0\xcf\x11\xe0", b"PK\x03\x04", b"\x1f\x8b\x08")  # old Office files, zip and gzip
WORKBOOKS = {".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".numbers"}
HEADED = (b"RIFF", b"RIFX", b"RF64", b"fLaC", b"OggS", b"FORM", b"caff")


def _binary(path: Path, head: bytes, options: ReadOptions) -> Reading:
    kind = path.suffix.lower()
    if kind == ".dat" and path.with_suffix(".hea").is_file() and not options.sample_format:
        raise InputError("this is the signal file of a WFDB record: give the record's .hea file")
    # A dump is not shown to the sound libraries, which take a few chance bytes for the start of an MP3.
    dump = kind in {*DUMPS, ".dat"} or (options.sample_format and kind not in SOUND)
    if (not dump or head.startswith(HEADED)) and (reading := open_sound(path, options)):
        return reading
    if dump or options.sample_format:
        return open_dump(path, options)
    raise InputError(
        "not audio in a format that can be read: convert it to WAV, or give --rate and --sample-format for a raw dump"
    )


def open_reading(path: Path, options: ReadOptions) -> Reading:
    if path.is_dir():
        raise InputError("a folder with no recording to take from it: name the files to read")
    with path.open("rb") as file:
        head, kind = file.read(1 << 12), path.suffix.lower()
    if not head:
        raise InputError("the file is empty")
    refuse_pointer(path)
    if head.startswith(PACKED) and kind != ".npz" and not options.sample_format:
        if kind in WORKBOOKS or b"xl/" in head or b"spreadsheet" in head or head.startswith(PACKED[0]):
            raise InputError("it is a spreadsheet's own file: save the sheet as CSV")
        raise InputError("it is an archive: unpack it")
    if kind == ".hea":
        return open_wfdb(path, options)
    if head.startswith(b"\x93NUMPY") or kind in (".npy", ".npz"):
        return open_arrays(path, options, matlab=False)
    if head.startswith(b"MATLAB ") or (kind == ".mat" and not is_text(head)):
        return open_arrays(path, options, matlab=True)
    if head.startswith((b"0       ", b"\xffBIOSEMI")) and head[170:171] == head[173:174] == b".":
        return open_edf(path, options, wide=head[0] == 0xFF)
    if not head.startswith(HEADED) and (kind in TEXT or (kind not in SOUND and is_text(head))):
        return open_dump(path, options) if options.sample_format and not is_text(head) else open_text(path, options)
    return _binary(path, head, options)
