"""An install that cannot work says why."""

import os
import subprocess
import sys

import edfio
import numpy as np
import pytest

import stethos
from tests.support import ROOT


def test_a_failed_build_names_the_compiler_to_install(tmp_path):
    command = [sys.executable, "setup.py", "build_ext", "--force", "--build-temp", tmp_path, "--build-lib", tmp_path]
    done = subprocess.run(command, cwd=ROOT, env=os.environ | {"CC": "no-such-cc"}, capture_output=True, text=True)
    assert done.returncode == 1
    assert "needs a C compiler to build its core: install gcc" in done.stderr


def test_a_library_that_lacks_a_feature_is_not_blamed_on_the_file(tmp_path, monkeypatch):
    edfio.Edf([edfio.EdfSignal(np.sin(np.arange(2000)), 1000)]).write(tmp_path / "whole.edf")
    assert len(stethos.read(tmp_path / "whole.edf", 2000).samples) == 4000
    monkeypatch.setattr(edfio, "read_edf", lambda: None)
    with pytest.raises(TypeError):
        stethos.read(tmp_path / "whole.edf", 2000)
