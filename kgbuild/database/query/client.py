"""Reading the graph from a program: the query library as typed methods, on one pool of connections."""

import time
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from typing import Any, Literal, Self

import neo4j
import pandas as pd
from neo4j.exceptions import DatabaseUnavailable, DriverError, Neo4jError, ServiceUnavailable, SessionExpired

from kgbuild.database.connection import find_target, open_driver
from kgbuild.database.query.runner import WAIT_SECONDS, Request, prepare, read
from kgbuild.errors import DatabaseError, InputError
from kgbuild.settings.checks import check_seconds
from kgbuild.settings.graph_arguments import QuerySettings

Domain = Literal["PheCode", "RxNorm", "CCS", "Lab", "Other"]
Evidence = Literal["observed", "inferred"]

_RETRY_SECONDS = 0.2


class Client:
    """A reader of the graph in Neo4j, which keeps its connections open. It never writes, and threads can share it.

    Use it in a `with` block, or call `close`. Every query returns a DataFrame. Wherever a method takes a code, a
    name, a synonym, a brand, a source code or a class will do. A reading that is not sure is logged as a warning.

    Args:
        driver: A `neo4j.Driver` of your own, which the client never closes.
        uri: Instead of a driver, a server's address. By default: NEO4J_URI, or else the managed server.
        database: The database to read. By default: NEO4J_DATABASE if there is no driver, or else the home database.
        timeout: Stop a query after this many seconds. 0 means no limit.
        wait: How many seconds a query waits while a load switches graphs or the server restarts.
    """

    def __init__(
        self,
        driver: neo4j.Driver | None = None,
        *,
        uri: str | None = None,
        database: str | None = None,
        timeout: float = QuerySettings.timeout,
        wait: float = WAIT_SECONDS,
    ) -> None:
        if driver is not None and not isinstance(driver, neo4j.Driver):
            raise InputError("Client takes a neo4j.Driver. To give it an address, write Client(uri=...).")
        if driver is not None and uri is not None:
            raise InputError("Give Client a driver or a uri, not both.")
        self._timeout, self._wait = check_seconds("timeout", timeout), check_seconds("wait", wait)
        self._owned = ExitStack()
        # Only a server that has answered is waited for: a wrong address should fail at once.
        self._reached = driver is None
        if driver is None:
            target = find_target(uri)
            driver = self._owned.enter_context(open_driver(target))
            database = database or target.database
        self._driver, self._database = driver, database

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the connections that the client opened itself."""
        self._owned.close()

    def query(self, name_or_cypher: str, parameters: Mapping[str, Any] | None = None) -> pd.DataFrame:
        """Any query of the library, or Cypher that only reads.

        Args:
            name_or_cypher: The query's name, or a Cypher statement.
            parameters: Its parameters, by name.
        """
        request = prepare(name_or_cypher, parameters, self._timeout)
        try:
            return self._read(request)
        except Neo4jError as error:
            raise DatabaseError(f"Neo4j refused the request: {error.message}") from error
        except DriverError as error:
            cause = str(error).partition("\n")[0]
            raise DatabaseError(
                f"Cannot reach Neo4j ({cause}). Check that the server is up and the driver is open."
            ) from error

    def _read(self, request: Request) -> pd.DataFrame:
        deadline = time.monotonic() + self._wait
        while True:
            try:
                frame = read(self._driver, self._database, request, self._wait)
            except (DatabaseUnavailable, ServiceUnavailable, SessionExpired):
                # The managed server restarts to switch, which also breaks the connections that lay idle.
                if not self._reached or time.monotonic() >= deadline:
                    raise
                time.sleep(_RETRY_SECONDS)
            else:
                self._reached = True
                return frame

    def search(self, name: str, *, limit: int | None = None) -> pd.DataFrame:
        """The codes whose name or code contains every word.

        Args:
            name: The words to look for.
            limit: The most rows to return.
        """
        return self.query("search", {"name": name, "limit": limit})

    def neighbours(
        self,
        code: str,
        *,
        domain: Domain | None = None,
        limit: int | None = None,
        evidence: Evidence | None = None,
        direct: bool | None = None,
        min_patients: int | None = None,
    ) -> pd.DataFrame:
        """A code's edges: the observed ones first, and then by descending z-score.

        Args:
            code: A code, or any name for it.
            domain: Only codes of this domain.
            limit: The most rows to return.
            evidence: Only edges of this kind.
            direct: Only direct edges, or only the others.
            min_patients: Only edges with at least this many patients.
        """
        return self.query(
            "neighbours",
            {
                "code": code,
                "domain": domain,
                "limit": limit,
                "evidence": evidence,
                "direct": direct,
                "min_patients": min_patients,
            },
        )

    def disease(
        self,
        code: str,
        *,
        limit: int = 10,
        evidence: Evidence | None = None,
        direct: bool | None = None,
        min_patients: int | None = None,
    ) -> pd.DataFrame:
        """The strongest drugs, labs and procedures with a positive edge to a code.

        Args:
            code: A code, or any name for it.
            limit: The most rows to return of each of the three.
            evidence: Only edges of this kind.
            direct: Only direct edges, or only the others.
            min_patients: Only edges with at least this many patients.
        """
        return self.query(
            "disease",
            {"code": code, "limit": limit, "evidence": evidence, "direct": direct, "min_patients": min_patients},
        )

    def features(
        self,
        code: str,
        *,
        domain: Domain | None = None,
        min_patients: int | None = None,
        limit: int | None = None,
        evidence: Evidence | None = None,
        direct: bool | None = None,
        min_pair_patients: int | None = None,
    ) -> pd.DataFrame:
        """The codes with a positive edge to a phenotype, by descending cosine.

        Args:
            code: A code, or any name for it.
            domain: Only codes of this domain.
            min_patients: Only codes that at least this many patients have.
            limit: The most rows to return.
            evidence: Only edges of this kind.
            direct: Only direct edges, or only the others.
            min_pair_patients: Only edges with at least this many patients.
        """
        return self.query(
            "features",
            {
                "code": code,
                "domain": domain,
                "min_patients": min_patients,
                "limit": limit,
                "evidence": evidence,
                "direct": direct,
                "min_pair_patients": min_pair_patients,
            },
        )

    def pair(self, code: str, other: str) -> pd.DataFrame:
        """One row with the pair's evidence, which is null unless `is_edge`.

        Args:
            code: A code, or any name for it.
            other: The other code.
        """
        return self.query("pair", {"code": code, "other": other})

    def shared(
        self,
        code: str,
        other: str,
        *,
        domain: Domain | None = None,
        limit: int | None = None,
        evidence: Evidence | None = None,
        direct: bool | None = None,
        min_patients: int | None = None,
    ) -> pd.DataFrame:
        """The codes with a positive edge to both.

        Args:
            code: A code, or any name for it.
            other: The other code.
            domain: Only codes of this domain.
            limit: The most rows to return.
            evidence: Only edges of this kind.
            direct: Only direct edges, or only the others.
            min_patients: Only edges with at least this many patients.
        """
        return self.query(
            "shared",
            {
                "code": code,
                "other": other,
                "domain": domain,
                "limit": limit,
                "evidence": evidence,
                "direct": direct,
                "min_patients": min_patients,
            },
        )

    def path(
        self,
        code: str,
        other: str,
        *,
        evidence: Evidence | None = None,
        direct: bool | None = None,
        min_patients: int | None = None,
    ) -> pd.DataFrame:
        """A row for each step of the strongest shortest path, and none if that takes over three positive edges.

        Args:
            code: The code to start from.
            other: The code to reach.
            evidence: Only edges of this kind.
            direct: Only direct edges, or only the others.
            min_patients: Only edges with at least this many patients.
        """
        return self.query(
            "path", {"code": code, "other": other, "evidence": evidence, "direct": direct, "min_patients": min_patients}
        )

    def explain(
        self,
        code: str,
        other: str,
        *,
        domain: Domain | None = None,
        limit: int = 10,
        evidence: Evidence | None = None,
        direct: bool | None = None,
        min_patients: int | None = None,
    ) -> pd.DataFrame:
        """The third codes that may explain why two codes go together, likeliest first.

        Args:
            code: A code, or any name for it.
            other: The other code.
            domain: Only third codes of this domain.
            limit: The most rows to return.
            evidence: Only edges of this kind.
            direct: Only direct edges, or only the others.
            min_patients: Only edges with at least this many patients.
        """
        return self.query(
            "explain",
            {
                "code": code,
                "other": other,
                "domain": domain,
                "limit": limit,
                "evidence": evidence,
                "direct": direct,
                "min_patients": min_patients,
            },
        )

    def trajectory(
        self,
        code: str,
        *,
        direction: Literal["after", "before"] = "after",
        steps: int = 3,
        limit: int = 5,
        min_patients: int | None = None,
    ) -> pd.DataFrame:
        """A row for each step of the chains of PRECEDES from a code, or to it.

        Order is not cause. Each step is tested on its own patients, so it may be that nobody went through a chain.

        Args:
            code: A code, or any name for it.
            direction: Whether to follow what comes after the code, or before it.
            steps: The most steps in a chain, up to 3.
            limit: The most first steps. Each chain then branches in two at most.
            min_patients: Only steps with at least this many patients.
        """
        return self.query(
            "trajectory",
            {"code": code, "direction": direction, "steps": steps, "limit": limit, "min_patients": min_patients},
        )

    def nearest(self, code: str, *, limit: int = 20) -> pd.DataFrame:
        """The codes with the most similar embeddings, from the approximate index, with their exact cosines.

        Args:
            code: A code, or any name for it.
            limit: The most rows to return.
        """
        return self.query("nearest", {"code": code, "limit": limit})

    def hubs(
        self,
        *,
        domain: Domain | None = None,
        limit: int = 20,
        evidence: Evidence | None = None,
        direct: bool | None = None,
        min_patients: int | None = None,
    ) -> pd.DataFrame:
        """The codes with the most edges.

        Args:
            domain: Only codes of this domain.
            limit: The most rows to return.
            evidence: Only edges of this kind.
            direct: Only direct edges, or only the others.
            min_patients: Only edges with at least this many patients.
        """
        return self.query(
            "hubs",
            {"domain": domain, "limit": limit, "evidence": evidence, "direct": direct, "min_patients": min_patients},
        )

    def subgraph(
        self,
        codes: Iterable[str],
        *,
        evidence: Evidence | None = None,
        direct: bool | None = None,
        min_patients: int | None = None,
    ) -> pd.DataFrame:
        """Every edge between the codes.

        Args:
            codes: Codes or classes, or any names for them.
            evidence: Only edges of this kind.
            direct: Only direct edges, or only the others.
            min_patients: Only edges with at least this many patients.
        """
        return self.query(
            "subgraph", {"codes": codes, "evidence": evidence, "direct": direct, "min_patients": min_patients}
        )

    def classes(
        self,
        codes: str | Iterable[str],
        *,
        domain: Domain | None = None,
        level: int = 2,
        limit: int = 20,
        evidence: Evidence | None = None,
        direct: bool | None = None,
        min_patients: int | None = None,
    ) -> pd.DataFrame:
        """The classes whose codes have positive edges to any kind of a code or a class. No class is itself tested.

        Args:
            codes: One or more codes or classes, or any names for them.
            domain: Only classes of this domain.
            level: How far down from the top of the hierarchy the classes are. 1 is the widest.
            limit: The most rows to return.
            evidence: Only edges of this kind.
            direct: Only direct edges, or only the others.
            min_patients: Only edges with at least this many patients.
        """
        filters = {"evidence": evidence, "direct": direct, "min_patients": min_patients}
        return self.query("classes", {"codes": codes, "domain": domain, "level": level, "limit": limit, **filters})

    def provenance(self) -> pd.DataFrame:
        """How the graph was built, as `key` and `value`."""
        return self.query("provenance")
