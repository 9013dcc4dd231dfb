"""`check`: records in, their profile out."""

from collections import deque

from kgbuild.events.profile.profile import Profile
from kgbuild.events.reader import open_events
from kgbuild.settings import CountSettings, ReadSettings
from kgbuild.settings.database_settings import DatabaseSettings
from kgbuild.settings.patient_settings import PatientSettings
from kgbuild.settings.pipeline_arguments import CheckArguments
from kgbuild.settings.public_function import called_with


@called_with(CheckArguments)
def check(arguments: CheckArguments) -> Profile:
    """Read records as `build` would, and say what they hold and what looks wrong. Nothing is counted or written.

    Returns:
        The profile. Records that cannot be read at all raise `InputError`.
    """
    stream = open_events(
        arguments.events,
        arguments.part(ReadSettings),
        arguments.dictionary,
        arguments.progress_bar,
        arguments.part(PatientSettings),
        arguments.part(CountSettings),
        arguments.part(DatabaseSettings),
    )
    deque(stream.batches, maxlen=0)
    assert stream.summary.profile is not None
    return stream.summary.profile
