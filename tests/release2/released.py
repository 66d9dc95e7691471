"""The files that release 2 left."""

import hashlib
import json
import shutil
from pathlib import Path

HERE = Path(__file__).parent
STORED, MODELS = HERE / "stored", HERE / "models"
SURFACE = json.loads((HERE / "surface.json").read_text())
PIPELINES = SURFACE["pipelines"]
TAKES = [*(f"{name}-default" for name in PIPELINES), "heart-lung-paper"]


def model(pipeline):
    return MODELS / f"{pipeline}.stm"


def restore(take, folder):
    """A copy of a take as release 2 wrote it. Its model files are kept once, in `models/`, and are put back here."""
    shutil.copytree(STORED / take, folder / take)
    for copy, original in json.loads((HERE / "model_copies.json").read_text()).items():
        if copy.startswith(f"{take}/"):
            shutil.copyfile(MODELS / original, folder / copy)
    return folder / take


def released_fields(pipeline, findings):
    """Findings, less any field that came later."""
    names = {"time_s", "start_s", "end_s", *PIPELINES[pipeline]["fields"]}
    return [{name: finding[name] for name in sorted(names & finding.keys())} for finding in findings]


def digest(outputs=(), findings=(), saturations=0):
    hashed = hashlib.sha256(json.dumps([findings, saturations]).encode())
    for output in outputs:
        hashed.update(output.astype("<i2").tobytes())
    return hashed.hexdigest()[:16]


def released_digests(name):
    return json.loads((HERE / "bits.json").read_text())[name]
