"""Reading what users point at: files, folders, zip files and wheels, each perhaps as SYSTEM=PATH."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from kgbuild.errors import InputError
from kgbuild.tables import is_workbook
from kgbuild.vocab import omop_vocabulary, rxnorm_rrf
from kgbuild.vocab.code_systems import SYSTEMS, System, system_named
from kgbuild.vocab.map_archives import check_stated_files, inner_archives, is_zip, unpacked
from kgbuild.vocab.map_reader import read_table
from kgbuild.vocab.map_table import MapTable, NotAMapError
from kgbuild.vocab.open_tables import PACKAGES
from kgbuild.vocab.package_files import package_of, read_package


@dataclass
class MapFiles:
    path: Path
    tables: list[MapTable] = field(default_factory=list)
    passed_over: list[str] = field(default_factory=list)
    is_one_table: bool = False


def read_map_files(values: Sequence[str | Path]) -> list[MapFiles]:
    sources: list[MapFiles] = []
    releases: dict[Path, dict[str, Path]] = defaultdict(dict)
    try:
        for stated, path in dict.fromkeys(map(_parse, values)):
            _check_if_zip(path)
            if path.is_file() and (kind := rxnorm_rrf.kind_of(path)):
                if not releases[path.parent]:
                    sources.append(MapFiles(path, is_one_table=True))
                releases[path.parent][kind] = path
            else:
                sources.append(_read(path, stated))
        for source in sources:
            if not source.tables:
                source.tables.append(rxnorm_rrf.read_release(releases[source.path.parent]))
    except OSError as error:
        raise InputError(
            f"Cannot read the map {error.filename or 'that was given'}: {error.strerror}. Check its permissions."
        ) from None
    return sources


def _parse(value: str | Path) -> tuple[System | None, Path]:
    name, equals, rest = str(value).partition("=")
    if not equals or Path(value).exists():
        return None, Path(value).expanduser()
    system = system_named(name)
    if system is None and name.isalnum():
        raise InputError(f"{value}: no such file, and {name} is not a code system. Use one of {', '.join(SYSTEMS)}.")
    return system, Path(rest if system else value).expanduser()


def _read(path: Path, stated: System | None) -> MapFiles:
    if not path.exists():
        raise InputError(f"{path}: no such file or folder. Check the path.")
    if path.is_file() and not stated and (package := package_of(path)):
        return MapFiles(path, read_package(package, path), is_one_table=not package.members)
    if path.is_file() and (kind := omop_vocabulary.kind_of(path)):
        return MapFiles(path, [omop_vocabulary.read_athena({kind: path})])
    if not path.is_dir() and (stated or not _is_archive(path)):
        return MapFiles(path, [read_table(path, stated)], is_one_table=True)
    if stated:
        raise InputError(
            f"`{stated}=` goes with one table, and {path} is a folder. Give the table in it, or drop that."
        )
    source = MapFiles(path)
    if path.is_dir():
        _add_folder(source, path)
    else:
        _add_archive(source, path)
    if not source.tables:
        raise InputError(f"{path} holds no map or list of names in a layout that kgbuild knows. Check the path.")
    return source


def _check_if_zip(path: Path) -> None:
    """Of a wheel, only the pinned tables are read."""
    if path.suffix != ".whl" and is_zip(path):
        check_stated_files(path)


def _is_archive(path: Path) -> bool:
    return is_zip(path) and not is_workbook(path)


def _add_folder(source: MapFiles, folder: Path, *, archives: bool = True) -> None:
    release: dict[str, Path] = {}
    athena: dict[str, Path] = {}
    pinned: dict[str, Path] = {}
    for path in [*sorted(folder.iterdir()), *sorted(folder.glob("rrf/*"))]:
        if not path.is_file() or path.name.startswith((".", "~$")):
            continue
        _check_if_zip(path)
        if package := package_of(path):
            pinned[package.name] = path
        elif archives and _is_archive(path):
            _add_archive(source, path)
        elif kind := omop_vocabulary.kind_of(path):
            athena.setdefault(kind, path)
        elif kind := rxnorm_rrf.kind_of(path):
            release.setdefault(kind, path)
        else:
            try:
                source.tables.append(read_table(path, named=False))
            except NotAMapError:
                source.passed_over.append(path.name)
    if release:
        source.tables.append(rxnorm_rrf.read_release(release))
    if "concept" in athena and len(athena) > 1:
        source.tables.append(omop_vocabulary.read_athena(athena))
    else:
        source.passed_over += [path.name for path in athena.values()]
    for package in PACKAGES.values():
        source.tables += read_package(package, pinned[package.name]) if package.name in pinned else []


def _add_archive(source: MapFiles, path: Path) -> None:
    if path.suffix == ".whl" and path == source.path:
        raise InputError(
            f"{path} is not a wheel that kgbuild has pinned: its SHA-256 differs. "
            "Get the right ones with `kgbuild vocab mirror FOLDER`."
        )
    if path.suffix == ".whl":
        source.passed_over.append(path.name)
    else:
        with unpacked(path) as folder:
            try:
                _add_folder(source, folder, archives=False)
            except InputError as error:
                raise InputError(str(error).replace(str(folder), str(path))) from None
        inner = inner_archives(path)
        if inner and not source.tables and path == source.path:
            raise InputError(
                f"{path} holds archives, such as {inner[0]}, and those inside a zip are not opened. "
                "Unpack it, and give the folder."
            )
        source.passed_over += inner
