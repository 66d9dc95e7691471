import subprocess
from pathlib import Path

from tests.support import need
from tools.paths import CSRC


def test_the_totals_of_the_paths_never_overflow(tmp_path):
    sanitize = ["-fsanitize=signed-integer-overflow", "-fno-sanitize-recover=all"]
    search_alone = ["-ffunction-sections", "-fdata-sections", "-Wl,--gc-sections"]
    source, program = Path(__file__).with_name("long_paths.c"), tmp_path / "long_paths"
    subprocess.run(
        [need("gcc"), "-std=c99", "-O2", *sanitize, *search_alone, f"-I{CSRC}", source, "-o", program], check=True
    )
    done = subprocess.run([program], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
