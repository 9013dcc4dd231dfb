"""Small records with a marker planted wherever an identifier could be, and a search of all that a run leaves."""

import csv
import io
import re
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

import openpyxl
import pandas as pd
import pyarrow.parquet as pq

PATIENTS = 36
CODES = ("4019", "25000", "4280", "2724")
MAP = "vocabulary_id,code,phecode\n" + "".join(f"ICD9CM,{code},{401 + at}\n" for at, code in enumerate(CODES))


@dataclass
class Records:
    """Tables by their paths, and the options that read them."""

    tables: dict[str, list[list[str]]]
    options: tuple[str, ...] = ()


def _visits():
    for patient in range(PATIENTS):
        for visit, code in enumerate((patient % 2, 2 + patient % 2, patient % 3)):
            yield f"{500 + patient}", str(date(2019, 1, 1) + timedelta(7 * patient + visit)), code


def _people(header, *values):
    return [header, *([f"{500 + each}", *(value[each % 2] for value in values)] for each in range(PATIENTS))]


def _table(header, row):
    return [header.split(), *(list(row(*visit)) for visit in _visits())]


def sources():
    """Each kind of source, small and clean."""
    people = _people(["patient", "sex", "birth_date", "site"], "MF", ("1950-01-13", "1951-02-14"), ("east", "west"))
    return {
        "typed": Records(
            {
                "in/events.csv": _table("patient date code note", lambda p, d, c: (p, d, f"X:{c}", "")),
                "patients.csv": people,
                "names.csv": [["code", "name"], ["Y:1", "One"], ["Y:2", "Two"]],
            },
            ("--patients", "patients.csv", "--adjust", "sex,age,site", "--dictionary", "names.csv"),
        ),
        "stated": Records(
            {
                "in/dx.csv": _table(
                    "patient date code vocabulary icd_version", lambda p, d, c: (p, d, CODES[c], "ICD9CM", "9")
                )
            }
        ),
        "wide": Records(
            {"in/claims.csv": _table("patient day dx1 dx2 lab_id1", lambda p, d, c: (p, d[-1], CODES[c], "", "7"))},
            ("--unmapped", "keep"),
        ),
        "labs": Records(
            {
                "in/labs.csv": _table(
                    "patient date lab_code value operator flag range low unit",
                    lambda p, d, c: (p, d, f"K{c}", "9", "=", "H" * (c % 2), "3-5" * (c // 2), "", "g"),
                ),
                "ranges.csv": [["code", "low", "high"], ["K0", "1", "2"], ["K1", "1", "2"]],
            },
            ("--lab-values", "--lab-ranges", "ranges.csv"),
        ),
        "OMOP": Records(
            {
                "in/condition_occurrence.csv": _table(
                    "person_id condition_start_date condition_concept_id condition_source_value",
                    lambda p, d, c: (p, d, f"1{c}", ""),
                ),
                "in/measurement.csv": _table(
                    "person_id measurement_date measurement_concept_id measurement_source_value",
                    lambda p, d, c: (p, d, f"2{c}", f"K{c}"),
                ),
                "in/person.csv": _people(
                    ["person_id", "gender_concept_id", "year_of_birth"], ("8507", "8532"), ("1950", "1951")
                ),
            }
        ),
        "MIMIC": Records(
            {
                "in/diagnoses_icd.csv": _table(
                    "subject_id hadm_id icd_code icd_version", lambda p, d, c: (p, p, CODES[c], "9")
                ),
                "in/admissions.csv": _people(["hadm_id", "admittime"], ("2019-01-20", "2019-02-20")),
                "in/labevents.csv": _table("subject_id charttime itemid", lambda p, d, c: (p, "2019-02-01", f"5{c}")),
            }
        ),
        "MEDS": Records(
            {
                "in/data/0.csv": [
                    *_table("subject_id time code", lambda p, d, c: (p, d, f"LAB//5{c}//mg")),
                    ["500", "2019-01-01", "LAB//50//g"],
                ],
                "in/metadata/codes.csv": [["code", "description"], ["LAB//50//mg", "Salt"], ["LAB//50//g", "Salt"]],
            }
        ),
    }


def save(path, rows, title=None, sheet="Sheet1"):
    """In the format that the name's ending asks for."""
    (path := Path(path)).parent.mkdir(parents=True, exist_ok=True)
    if path.suffix == ".parquet":
        return pd.DataFrame(rows[1:], columns=rows[0]).to_parquet(path)
    rows = [title, *rows] if title else rows
    if path.suffix == ".xlsx":
        book = openpyxl.Workbook()
        book.active.title = sheet
        for row in rows:
            book.active.append(row)
        book.create_sheet(f"{sheet} 2").append(["notes", sheet])
        return book.save(path)
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return path.write_text(text.getvalue())


def traces(marker, told, *outputs):
    """Where the marker, or a long piece of it, shows. Parquet is compressed, so its contents are searched too."""
    pieces = [piece for piece in re.findall(r"[^\W_]+", marker) if len(piece) > 5]
    pattern = re.compile("|".join(map(re.escape, [marker, *pieces])), re.IGNORECASE)
    texts = {"the terminal": told}
    for file in (file for each in map(Path, outputs) for file in [each, *each.rglob("*")] if file.is_file()):
        texts[str(file)] = str(file) + file.read_bytes().decode(errors="replace")
        if file.suffix == ".parquet":
            texts[str(file)] += str(pq.read_table(file).to_pydict()) + str(pq.read_metadata(file).metadata)
    found = {place: match for place, text in texts.items() if (match := pattern.search(text))}
    return {place: texts[place][max(0, each.start() - 150) : each.end() + 50] for place, each in found.items()}
