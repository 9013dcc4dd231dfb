"""Reading events whole, to look at them."""

from dataclasses import dataclass

from kgbuild.events.reader import open_events
from kgbuild.events.stream import ReadSummary
from kgbuild.settings import CountSettings, ReadSettings
from kgbuild.settings.database_settings import DatabaseSettings


@dataclass
class Read:
    """`rows` are (patient, day, code), with patients numbered as they appear and a code set's codes joined by `+`."""

    rows: list[tuple[int, int, str]]
    summary: ReadSummary

    @property
    def codes(self):
        return sorted({code for *_, code in self.rows})

    @property
    def in_order(self):
        return [code for *_, code in self.rows]

    @property
    def warnings(self):
        return " ".join(self.summary.warnings)

    @property
    def coverage(self):
        return self.summary.mapping["coverage"]


def read(sources, dictionary=None, min_patients=1, **options):
    chosen = DatabaseSettings(**{name: options.pop(name, ()) for name in ("tables", "schemas", "queries")})
    stream = open_events(
        sources, ReadSettings(**options), dictionary, counting=CountSettings(min_patients=min_patients), chosen=chosen
    )
    numbers, rows = {}, []
    for batch in stream.batches:
        for patient, day, code_set in zip(batch.patient_hashes[batch.patient], batch.day, batch.code_set, strict=True):
            rows.append(
                (numbers.setdefault(patient, len(numbers)), int(day), "+".join(stream.summary.code_sets[code_set]))
            )
    return Read(rows, stream.summary)
