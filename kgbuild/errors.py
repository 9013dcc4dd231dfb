"""The errors that users can put right. Each message says what is wrong, where, and what to do."""


class KgbuildError(Exception):
    """The root of every error that kgbuild raises on purpose."""


class InputError(KgbuildError):
    """A file, folder or setting that cannot be used as given."""


class DatabaseError(KgbuildError):
    """Neo4j could not be set up or reached, or it refused a request."""
