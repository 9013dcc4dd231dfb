"""Loading a graph folder into Neo4j, by whichever way is safe and quicker."""

import logging
from dataclasses import dataclass
from typing import Literal

from kgbuild.database.connection import find_target, is_managed, managed_target, open_sessions
from kgbuild.database.load.offline import CannotImport, load_offline
from kgbuild.database.load.online import load_online
from kgbuild.database.load.payload import Payload
from kgbuild.database.load.transactions import run
from kgbuild.database.server import store_files
from kgbuild.database.server.import_dir import clear_abandoned
from kgbuild.database.server.managed_server import ManagedServer
from kgbuild.errors import InputError
from kgbuild.settings.graph_arguments import LoadArguments
from kgbuild.settings.public_function import called_with
from kgbuild.support.progress import Progress

log = logging.getLogger(__name__)

# Edges to write and to delete, from which an import makes up for its two server starts.
OFFLINE_FROM = 1_500_000
# A source code, with its MAPS_TO and its indexes, takes an online load about as long as so many edges.
_EDGES_A_CONCEPT = 2


@dataclass(frozen=True)
class Loaded:
    """What `load` put into Neo4j.

    Attributes:
        nodes: The number of codes.
        edges: The number of `ASSOCIATED_WITH` relationships.
        known_pairs: The number of `KNOWN` relationships.
        uri: The server's address.
        via: The way that was taken.
        precedes: The number of `PRECEDES` relationships.
        concepts: The number of classes and source codes.
    """

    nodes: int
    edges: int
    known_pairs: int
    uri: str
    via: Literal["online", "offline"] = "online"
    precedes: int = 0
    concepts: int = 0


@called_with(LoadArguments)
def load(arguments: LoadArguments) -> Loaded:
    """Replace the graph in Neo4j with the one in a graph folder.

    The old graph stays until the new one is whole. Whatever you have added to the database is kept.

    Returns:
        What was loaded, where, and by which way.
    """
    uri, via, track = arguments.uri, arguments.via, arguments.progress_bar
    if via == "offline" and not is_managed(uri):
        raise InputError("--via offline works on kgbuild's own server only. Drop it, or drop --uri and NEO4J_URI.")
    payload = Payload.read(arguments.graph, arguments.pairs, arguments.ontology, arguments.maps)
    counts = payload.nodes, payload.edges, len(payload.known)
    others = payload.precedes, len(payload.concepts.nodes)
    if is_managed(uri):
        server = ManagedServer()
        with server.explaining():
            clear_abandoned(server.folder)
        if via == "offline" or (via == "auto" and _import_is_quicker(payload, server, track)):
            try:
                return Loaded(*counts, load_offline(payload, server, track).uri, "offline", *others)
            except CannotImport as reason:
                level = logging.WARNING if via == "offline" else logging.INFO
                log.log(level, "Loading online, which is slower, because %s.", reason)
    target = find_target(uri, track)
    load_online(payload, target, track)
    return Loaded(*counts, target.uri, "online", *others)


def _import_is_quicker(payload: Payload, server: ManagedServer, track: Progress) -> bool:
    size = payload.edges + _EDGES_A_CONCEPT * len(payload.concepts.nodes)
    if size >= OFFLINE_FROM or not store_files.has_store(server.folder):
        return size >= OFFLINE_FROM
    with open_sessions(managed_target(server.start(track))) as sessions, sessions() as session:
        [old] = session.execute_write(run, "count_public")
    return size + old["edges"] + _EDGES_A_CONCEPT * old["maps_to"] >= OFFLINE_FROM
