"""The commands that manage the cache of roll-up tables."""

import logging
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from kgbuild.errors import InputError
from kgbuild.settings.read_settings import Phecodes

if TYPE_CHECKING:
    from kgbuild.vocab.open_tables import Package

log = logging.getLogger(__name__)

Names = Annotated[list[str] | None, typer.Argument(help="Names from `kgbuild vocab`. By default, all.")]

vocab = typer.Typer(help="List, fetch, import and try the tables that map diagnoses, procedures, drugs and labs.")


@vocab.callback(invoke_without_command=True)
def _default(context: typer.Context) -> None:
    if context.invoked_subcommand is None:
        list_tables()


@vocab.command("list")
def list_tables() -> None:
    """Show what is in the cache, what can be fetched, and the licences. This is the default."""
    from kgbuild.vocab import cache
    from kgbuild.vocab.open_tables import PACKAGES, PUBLISHED

    stored = cache.stored_names()
    print(f"In the cache ({cache.folder()}):" if stored else f"The cache ({cache.folder()}) is empty.")
    for name in stored:
        _print_stored(name)
    if absent := [package for package in PACKAGES.values() if package.name not in stored]:
        print("\nFetched on first use, or by `kgbuild vocab fetch`:")
        for package in absent:
            print(f"  {package.name}, from {package.origin}\n    Has {package.holds}\n    Licence: {package.licence}")
    print("\nThe publishers' own files, for --map or `kgbuild vocab import`:")
    for system, file in PUBLISHED.items():
        print(f"  {system:<10} {file}")


@vocab.command()
def fetch(names: Names = None) -> None:
    """Download the open tables into the cache."""
    from kgbuild.vocab import install

    def fetched(package: "Package", unreachable: dict[str, str]) -> str:
        is_new = install.fetch(package, unreachable)
        return f"Fetched {package.name}." if is_new else f"{package.name} is already in the cache."

    _for_each_package(names, fetched)


@vocab.command()
def mirror(folder: Annotated[Path, typer.Argument(help="Where to put the files.")], names: Names = None) -> None:
    """Download the open tables' files into a folder, for a machine that has no network."""
    from kgbuild.vocab import install

    def saved(package: "Package", unreachable: dict[str, str]) -> str:
        return f"Saved {install.save(package, folder, unreachable)}. Licence: {package.licence}."

    _for_each_package(names, saved)


@vocab.command()
def lookup(
    system: Annotated[str, typer.Argument(help="What the codes are, such as ICD10CM, NDC or DrugName.")],
    codes: Annotated[list[str], typer.Argument(help="Codes, or names of drugs.")],
    maps: Annotated[
        list[str] | None, typer.Option("--map", metavar="[SYSTEM=]PATH", help="A roll-up table of your own.")
    ] = None,
    phecodes: Annotated[Phecodes, typer.Option(help="PheCode 1.2 or phecodeX.")] = "1.2",
) -> None:
    """Show what codes roll up to."""
    from kgbuild.vocab import SYSTEMS, Vocabularies
    from kgbuild.vocab.code_systems import system_named

    if (known := system_named(system)) is None:
        raise InputError(f"{system} is no code system. These are: {', '.join(SYSTEMS)}.")
    tables = Vocabularies(maps or (), phecodes=phecodes)
    if not tables.has(known):
        raise InputError(f"There is no table for {known}. {tables.how_to_get(known)}")
    found = {code: tables.targets(known, code) for code in codes}
    names = tables.names(target for targets in found.values() for target in targets)
    for warning in tables.warnings:
        log.warning(warning)
    for code, targets in found.items():
        named = (f"{each} ({names[each]})" if each in names else each for each in targets)
        print(f"{code}: {', '.join(named) or 'unmapped'}")


@vocab.command("import")
def import_files(
    files: Annotated[list[str], typer.Argument(help="Tables, folders, zip files or wheels, or SYSTEM=FILE.")],
) -> None:
    """Keep tables in the cache, so that later runs need no --map and no network."""
    from kgbuild.vocab import install

    names = install.import_files(files)
    print("Imported:" if names else "Nothing was imported.")
    for name in names:
        _print_stored(name)


@vocab.command()
def remove(names: Annotated[list[str], typer.Argument(help="Names from `kgbuild vocab`.")]) -> None:
    """Delete tables from the cache."""
    from kgbuild.vocab import cache

    cache.remove(names)
    print(f"Removed {', '.join(names)}.")


def _for_each_package(names: list[str] | None, action: Callable[["Package", dict[str, str]], str]) -> None:
    """One that fails does not keep the others from being tried."""
    from kgbuild.vocab.open_tables import PACKAGES

    if unknown := [name for name in names or [] if name not in PACKAGES]:
        raise InputError(
            f"kgbuild can fetch {', '.join(PACKAGES)}, not {unknown[0]}. `kgbuild vocab` says where others are."
        )
    unreachable: dict[str, str] = {}
    failures = []
    for package in [PACKAGES[name] for name in names or []] or [each for each in PACKAGES.values() if each.is_allowed]:
        try:
            print(action(package, unreachable))
        except InputError as error:
            failures.append(str(error))
    if failures:
        raise InputError("\n".join(failures))


def _print_stored(name: str) -> None:
    from kgbuild.vocab import cache

    try:
        tables = cache.entry(name).tables
    except InputError:
        print(f"  {name}\n    Damaged: remove it, then fetch or import it again")
        return
    print(f"  {name}")
    for table in tables:
        edition = f" to PheCode {table.phecodes}" if table.phecodes else ""
        maps = [f"Maps {', '.join(table.systems)}{edition}"] if table.systems else []
        names = [f"Names for {', '.join(table.prefixes)}"] if table.prefixes else []
        print(f"    {'. '.join(maps + names)}")
    print(f"    Licence: {tables[0].licence or 'that of your copy'}")
