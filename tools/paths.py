"""Places in the checkout."""

from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
CSRC = ROOT / "csrc"
DEVICE = ROOT / "device"
MODELS = ROOT / "host" / "stethos" / "models"
CACHE = ROOT / ".cache"
