"""Telling the files of SAS, Stata, SPSS and R by their first bytes."""

import re
from datetime import date
from typing import NamedTuple

from kgbuild.errors import InputError
from kgbuild.privacy.input_path import AnyPath
from kgbuild.tables.clocks import UNIX_CLOCKS, Clock, Clocks, usual_clocks
from kgbuild.tables.decoding import unpacked_start

SAS_ORIGIN = date(1960, 1, 1)
SPSS_CLOCK = Clock("seconds", date(1582, 10, 14))
SUFFIXES = ("sas7bdat", "xpt", "xport", "dta", "sav", "zsav", "por", "rds", "rda", "rdata")


class Format(NamedTuple):
    """`start` is a regular expression for the first bytes, once decompressed."""

    name: str
    program: str
    start: bytes

    @property
    def clocks(self) -> Clocks:
        return {"R": UNIX_CLOCKS, "SPSS": {SPSS_CLOCK: (1e10, 2e10)}}.get(self.program) or usual_clocks(SAS_ORIGIN)

    def damaged(self, path: AnyPath) -> InputError:
        """The library's own message can quote a value."""
        return InputError(
            f"{path} cannot be read as a file of {self.program}. It is damaged or cut short, or uses a feature that "
            f"the reader lacks. Copy it again, or save the table by itself from {self.program}."
        )


SAS = Format("sas7bdat", "SAS", rb"\0{12}\xc2\xea\x81\x60")
TRANSPORT = Format("xport", "SAS", rb"HEADER RECORD\*{7}LIB")
STATA = Format("dta", "Stata", rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01\0")
SPSS = Format("sav", "SPSS", rb"\$FL[23]@")
PORTABLE = Format("por", "SPSS", rb".{40,200}SPSS PORT FILE")
R = Format("r", "R", rb"RD[XAB][23]\r?\n|X\n\0\0\0[\x02\x03]|B\n[\x02\x03]\0\0\0|A\r?\n[23]\r?\n\d{6}\r?\n")


def format_of(path: AnyPath, start: bytes) -> Format | None:
    start = unpacked_start(path, start, 256)
    known = (SAS, TRANSPORT, STATA, SPSS, PORTABLE, R)
    return next((each for each in known if re.match(each.start, start, re.DOTALL)), None)
