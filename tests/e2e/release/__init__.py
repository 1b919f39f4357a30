"""What each release promised. A folder here is the frozen record of one release, and test_release*.py read them all.

releases.txt lists the releases, oldest first. Every record stays in force, so a later one holds only what its release
added. A record is never edited. In it, a shape describes JSON: a table lists fields, with `?` after an optional one; a
list holds the shape of its members; and a text lists, between bars, the types (`<text>`) and exact values allowed.
"""

import functools
import re
from pathlib import Path

import pytest
import yaml
from rig.site import merged

_FOLDER = Path(__file__).parent
RELEASES = [_FOLDER / name for name in (_FOLDER / "releases.txt").read_text().split()]
assert set(RELEASES) == {file.parent for file in _FOLDER.glob("*/*.yaml")}, "releases.txt must list each record"

_TYPES = {
    "<text>": lambda value: isinstance(value, str),
    "<integer>": lambda value: type(value) is int,
    "<flag>": lambda value: isinstance(value, bool),
    "<null>": lambda value: value is None,
    "<time>": lambda value: isinstance(value, str) and re.fullmatch(r"\d{4}(-\d\d){2}T[\d:.]{8,}Z", value),
    "<hex64>": lambda value: isinstance(value, str) and re.fullmatch("[0-9a-f]{64}", value),
}


@functools.cache
def added(release, name):
    """One file of a release's own record."""
    file = release / f"{name}.yaml"
    return yaml.safe_load(file.read_text()) if file.exists() else {}


def record(release, name):
    """The same, on top of what the earlier releases recorded."""
    return functools.reduce(merged, (added(one, name) for one in RELEASES[: RELEASES.index(release) + 1]))


def each_with(name, *keys):
    """Runs a test for every `release` whose own record has something under these keys."""
    releases = [
        release
        for release in RELEASES
        if functools.reduce(lambda table, key: table.get(key, {}), keys, added(release, name))
    ]
    assert releases, f"no {name}.yaml has {keys}"
    return pytest.mark.parametrize("release", releases, ids=lambda release: release.name)


def each(name, table):
    """Runs a test for every `key` and `entry` of one table, in each release's record."""
    cases = [
        pytest.param(release, key, entry, id=f"{release.name}-{key}")
        for release in RELEASES
        for key, entry in added(release, name).get(table, {}).items()
    ]
    assert cases, f"no {name}.yaml has {table}"
    return pytest.mark.parametrize(("release", "key", "entry"), cases)


def assert_shape(value, shape, closed=False, place="$"):
    """Fields that the shape does not name are allowed, unless it is `closed`."""
    if isinstance(shape, dict):
        assert isinstance(value, dict), f"{place} is {value!r}, and was an object"
        for field, inner in shape.items():
            name = field.removesuffix("?")
            assert name in value or name != field, f"{place}.{name} is gone"
            if name in value:
                assert_shape(value[name], inner, closed, f"{place}.{name}")
        added = value.keys() - {field.removesuffix("?") for field in shape}
        assert not (closed and added), f"{place} has {added}, which the release refuses"
    elif isinstance(shape, list):
        assert isinstance(value, list), f"{place} is {value!r}, and was a list"
        for member in value:
            assert_shape(member, shape[0], closed, f"{place}[]")
    elif isinstance(shape, str):
        fits = (_TYPES[choice](value) if choice in _TYPES else choice == value for choice in shape.split("|"))
        assert any(fits), f"{place} is {value!r}, and was {shape}"
    else:
        assert (type(value), value) == (type(shape), shape), f"{place} is {value!r}, and was {shape!r}"


def flattened(table, prefix=""):
    """Nested tables as one, with dots in its keys."""
    flat = {}
    for key, value in table.items():
        flat |= flattened(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: value}
    return flat


def nested(flat):
    table = {}
    for path, value in flat.items():
        *parents, key = path.split(".")
        inner = table
        for parent in parents:
            inner = inner.setdefault(parent, {})
        inner[key] = value
    return table
