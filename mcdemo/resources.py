"""Where the app's script, settings and scenes are: inside an installed package, or at the top of a checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
_ROOT = _PACKAGE / "_bundle" if (_PACKAGE / "_bundle").is_dir() else _PACKAGE.parent

APP = _ROOT / "app.py"
SCENES = _ROOT / "assets" / "scenes"
