"""What the records themselves call an item."""

import re

from kgbuild.events.rollup.mapped_code import MappedCode
from kgbuild.events.rollup.rollup import Rollup
from kgbuild.events.source_codes import MAX_CODE_LENGTH
from kgbuild.tables import MISSING


def named(coded: MappedCode, name: str) -> MappedCode:
    """The name of one source code is no name for all that is rolled up with it."""
    is_its_own_node = not coded.mapped or coded.vocabulary in ("", "Lab")
    is_a_name = not re.fullmatch(MISSING, name)
    return coded._replace(name=name[:MAX_CODE_LENGTH]) if coded.codes and is_a_name and is_its_own_node else coded


def named_drug(rollup: Rollup, coded: MappedCode, name: str) -> MappedCode:
    """A drug whose code gave no ingredient is known by its name."""
    return rollup.or_drug_name(named(coded, name), name[:MAX_CODE_LENGTH])
