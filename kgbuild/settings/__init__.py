"""Every command's options, each declared once, as a field with its type, default, check and description.

The Python signatures and docstrings, the command line, the reference pages and `merge`'s comparison of its inputs
all follow from those fields. Nothing here imports a numerical library, so that `--help` is quick.
"""

from kgbuild.settings.count_settings import CountSettings
from kgbuild.settings.infer_settings import InferSettings
from kgbuild.settings.machine_settings import MachineSettings
from kgbuild.settings.read_settings import ReadSettings

__all__ = ["CountSettings", "InferSettings", "MachineSettings", "ReadSettings"]
