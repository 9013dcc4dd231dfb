import os
import shutil
import struct
from pathlib import Path

import pytest

import kgbuild
from kgbuild.graph.graph_format import GRAPH_FOLDER, REPORT_SIGNATURE
from kgbuild.reporting import write_report
from tests.advice.user import advice
from tests.database.graphs import OLD_GRAPH

ACCESS_LIST = "system.posix_acl_access"


@pytest.fixture
def graph(tmp_path, monkeypatch):
    """Its report is quick to write."""
    monkeypatch.setattr(write_report, "_page", lambda *_: REPORT_SIGNATURE.decode())
    usual = os.umask(0o022)
    yield shutil.copytree(OLD_GRAPH, tmp_path / "graph")
    os.umask(usual)


def mode(path):
    return path.stat().st_mode & 0o7777


def rebuild(graph):
    with GRAPH_FOLDER.writing(graph) as draft:
        shutil.copytree(OLD_GRAPH, draft, dirs_exist_ok=True)
        (draft / "pairs/patients.npy").touch()


def another_group():
    groups = {12345} if os.geteuid() == 0 else set(os.getgroups()) - {os.getegid()}
    return min(groups) if groups else pytest.skip("this user is in one group only")


def test_a_report_is_never_wider_than_the_user_made_it(graph, monkeypatch):
    report, group, seen, replace = kgbuild.report(graph), another_group(), [], Path.replace
    os.chown(report, -1, group)
    report.chmod(0o640)

    def watched(draft, target):
        seen.append((mode(draft.parent), mode(draft), draft.stat().st_gid))
        return replace(draft, target)

    monkeypatch.setattr(Path, "replace", watched)
    kgbuild.report(graph)
    rebuild(graph)
    rebuild(graph)
    assert not report.exists()
    kgbuild.report(graph)
    assert seen == [(0o700, 0o640, group)] * 2
    assert (mode(report), report.stat().st_gid, list(graph.glob(".*"))) == (0o640, group, [])


def test_an_ordinary_report_leaves_nothing_behind(graph):
    kgbuild.report(graph)
    rebuild(graph)
    assert list(graph.glob("*report*")) == []


def test_each_part_of_a_folder_keeps_its_own(graph):
    modes = {".": 0o750, "pairs": 0o700, "pairs/pmi.npy": 0o400, "edges.parquet": 0o660, "manifest.json": 0o600}
    for name, each in modes.items():
        (graph / name).chmod(each)
    rebuild(graph)
    modes["pairs/patients.npy"] = modes["manifest.json"]
    assert {name: mode(graph / name) for name in modes} == modes


def test_an_export_and_the_missed_pairs_keep_theirs(graph, user):
    user.saves("pairs.csv", "code1,code2,relation\nX:a0,X:b0,related\n")
    (edges := kgbuild.export(graph) / "edges.csv").chmod(0o600)
    (missed := user.saves("missed.csv", "")).chmod(0o600)
    kgbuild.export(graph)
    user.runs("validate", graph, "--pairs", "pairs.csv", "--missed", missed)
    assert (mode(edges), mode(missed)) == (0o600, 0o600)


def test_a_group_that_cannot_be_kept_passes_its_rights_to_no_other(graph, monkeypatch):
    def refuse(*_):
        raise PermissionError

    os.chown(report := kgbuild.report(graph), -1, another_group())
    report.chmod(0o640)
    monkeypatch.setattr(os, "chown", refuse)
    assert mode(kgbuild.report(graph)) == 0o600


def test_an_access_list_is_kept(graph):
    # The owner and user 12345 may read, and the group may not, though the mode says 640.
    entries = [(1, 6, -1), (2, 4, 12345), (4, 0, -1), (16, 4, -1), (32, 0, -1)]
    listed = struct.pack("<I", 2) + b"".join(struct.pack("<HHi", *entry) for entry in entries)
    try:
        os.setxattr(kgbuild.report(graph), ACCESS_LIST, listed)
    except (OSError, AttributeError):
        pytest.skip("this file system has no access lists")
    assert os.getxattr(kgbuild.report(graph), ACCESS_LIST) == listed


def test_a_report_takes_another_name_or_the_place_of_a_removed_file(graph):
    (mine := graph / "report.html").write_text("mine")
    with pytest.raises(kgbuild.InputError, match=advice("is not a kgbuild report. Give --out another name")):
        kgbuild.report(graph)
    assert kgbuild.report(graph, graph / "other.html").read_bytes() == REPORT_SIGNATURE
    mine.unlink()
    assert kgbuild.report(graph).read_bytes() == REPORT_SIGNATURE
