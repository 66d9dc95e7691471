import os
import shutil
import subprocess
import sys

from tests.support import ROOT


def test_the_demo_runs_from_a_source_archive_outside_the_checkout(tmp_path):
    """The archive becomes a wheel, so this fails if either lacks a file."""
    source = shutil.copytree(
        ROOT, tmp_path / "source", ignore=shutil.ignore_patterns(".*", "build", "*.egg-info", "*.so")
    )
    subprocess.run([sys.executable, "-m", "build", "--sdist", "--no-isolation", "-o", tmp_path, source], check=True)
    (archive,) = tmp_path.glob("*.tar.gz")
    shutil.rmtree(source)
    install = ["install", "--quiet", "--no-deps", "--no-build-isolation", "--target", tmp_path / "site", archive]
    subprocess.run([sys.executable, "-m", "pip", *install], check=True)
    code = "from stethos import cli, installed; print(installed.FIRMWARE); raise SystemExit(cli.main(['demo']))"
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    out = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, env=environment, text=True)
    assert out.startswith(str(tmp_path / "site"))
    assert "PASS stethos-demo" in out
    assert len(list((tmp_path / "site").rglob("*.mpy"))) == 3
