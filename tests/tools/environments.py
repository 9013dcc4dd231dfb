"""Other projects' packages, kept apart from kgbuild's own because their dependencies clash."""

import os
import subprocess
import sys

import pytest


def uv(*words):
    """Without a registry the tests that need this are skipped, except in CI."""
    done = subprocess.run([sys.executable, "-m", "uv", "--quiet", *map(str, words)], capture_output=True, text=True)
    if done.returncode:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"uv failed: {done.stderr}")


def environment_with(folder, *requirements):
    """The folder of its programs."""
    uv("venv", "--python", sys.executable, folder)
    uv("pip", "install", "--python", folder, *requirements)
    return folder / ("Scripts" if os.name == "nt" else "bin")


def files_of(folder, requirement):
    """One package, for its data."""
    uv("pip", "install", "--python", sys.executable, "--no-deps", "--target", folder, requirement)
    return folder
