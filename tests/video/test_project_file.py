"""A project's file: the packing of its rows, and what is said of a damaged one."""

import base64
import json
import zlib

import numpy as np
import pytest

from tracker import InputError, export
from tracker.annotations.boxes import Annotation
from tracker.annotations.footage import Footage
from tracker.annotations.layers import Layer
from tracker.annotations.packed_rows import PackedRows
from tracker.annotations.project import Project, ProjectTarget
from tracker.annotations.project_file import is_project, load_project, save_project
from tracker.files.packing import pack, unpack
from tracker.hindsight.tables import Storage, Table
from tracker.rows import result_at, row_of

FRAMES = 1100  # more than one chunk


@pytest.fixture
def path(tmp_path):
    table, box = Table(Storage()), Annotation((0, 5, 20, 10), 0)
    table.write(0, np.array([row_of(result_at((frame / 8, 5, 20, 10))) for frame in range(FRAMES)]))
    target = ProjectTarget("Möwe", "bird", [box], layers=[Layer(box, (), PackedRows.of(table), True)])
    footage = Footage(np.arange(FRAMES) / 25, {0: np.zeros((4, 8), int)})
    save_project(path := tmp_path / "project.json", Project([target], size=(64, 32), footage=footage))
    return path


def plainly_unpacked(text, rows, columns):
    """As docs/formats.md describes it."""
    data, count, table = zlib.decompress(base64.b64decode(text)), rows * columns, []
    for column in range(columns):
        table.append([0])
        for row in range(rows):
            number = int.from_bytes(data[column * rows + row :: count], "little")
            table[-1].append(table[-1][-1] + (-(number + 1) // 2 if number % 2 else number // 2))
    return np.array(table)[:, 1:].T


@pytest.mark.parametrize("largest", [1, 60, 9_000, 10**8, 10**17])
def test_packing_gives_the_table_back(largest):
    random = np.random.default_rng(largest)
    for _ in range(20):
        table = random.integers(-largest, largest + 1, random.integers(1, 9, 2))
        assert np.array_equal(unpack(pack(table), *table.shape), table)
        assert np.array_equal(plainly_unpacked(pack(table), *table.shape), table)


def test_a_damaged_piece_is_refused():
    random = np.random.default_rng(0)
    text = pack(table := random.integers(-500, 500, (30, 4)))
    for _ in range(500):
        at, other = random.integers(len(text)), random.choice(["", "A", "é", "=", "Zz/+"])
        try:
            assert np.array_equal(unpack(text[:at] + other + text[at + 1 :], 30, 4), table)
        except ValueError:
            continue
    with pytest.raises(ValueError, match="length"):
        unpack(pack(np.zeros((10**6, 4), int)), 30, 4)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_a_project_is_read_in_any_unicode(path, encoding):
    path.write_bytes(json.dumps(json.loads(path.read_bytes()), ensure_ascii=False, indent=2).encode(encoding))
    rows = export(path)
    assert is_project(path) and (rows[0].target, rows[-1].time) == ("Möwe", (FRAMES - 1) / 25)
    assert [row.box for row in rows] == [(frame / 8, 5, 20, 10) for frame in range(FRAMES)]


@pytest.mark.parametrize(
    ("version", "remedy"),
    [("1", "without quotes"), (1.5, "plain number"), (None, "plain number"), (3, "upgrade")],
)
def test_a_wrong_version_says_what_to_do(path, version, remedy):
    path.write_text(json.dumps(json.loads(path.read_bytes()) | {"version": version}))
    with pytest.raises(InputError, match=remedy):
        load_project(path)


@pytest.mark.parametrize("name", [None, "", " "])
def test_a_target_without_a_name_says_so(path, name):
    project = json.loads(path.read_bytes())
    project["targets"][0]["name"] = name
    path.write_text(json.dumps(project))
    with pytest.raises(InputError, match="name is empty: give it one"):
        load_project(path)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_any_damage_to_a_file_is_read_or_explained(path):
    random, whole, refused = np.random.default_rng(0), path.read_bytes(), 0
    oddities = [
        None,
        True,
        -1,
        0,
        7,
        1e400,
        2**70,
        "",
        "AAAA",
        "\ud800",
        [],
        [[]],
        [5, 2],
        [0, 10**11],
        {},
        {"a": 1},
    ]
    for _ in range(400):
        node = project = json.loads(whole)
        while True:
            key = list(node if isinstance(node, dict) else range(len(node)))[random.integers(len(node))]
            if not (node[key] and isinstance(node[key], dict | list)) or random.random() < 0.1:
                break
            node = node[key]
        node[key] = oddities[random.integers(len(oddities))]
        path.write_text(json.dumps(project))
        try:
            export(path, end=3)
        except InputError:
            refused += 1
    assert 200 < refused < 400
