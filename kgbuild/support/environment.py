"""Switches in the environment."""

import os


def is_switched_on(variable: str) -> bool:
    return os.environ.get(variable, "").strip().casefold() not in ("", "0", "false", "no")
