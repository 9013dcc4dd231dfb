"""Where downloads are kept."""

import os
from pathlib import Path

import platformdirs


def cache_folder() -> Path:
    return Path(os.environ.get("KGBUILD_CACHE") or platformdirs.user_cache_dir("kgbuild", appauthor=False)).expanduser()
