"""labarc agrees with libhdf5 on every fixture, and the committed fixtures are what the makers make."""

import json
from pathlib import Path

import pytest

import oracle
from exercised import Exercised
from make_fixtures import BEYOND_ORACLE, COMMITTED, judge
from support import Labarc, assert_same_lines, expected_digest, fixture_names

ALL = fixture_names("*")
SOUND = [name for name in ALL if name != "unknown_filter.h5"]
# libhdf5 reads the missing end of an external file as zeros. So does labarc, but verify calls it a loss.
CUT_SHORT = fixture_names("external_storage_*")


def adopt_unjudged(judged: oracle.Line, expected: oracle.Line) -> None:
    """Where the oracle has no opinion, take the maker's."""
    for key in ("type", "blake3"):
        if key in judged and judged[key] is None:
            judged[key] = expected[key]
    for name, attribute in judged.get("attrs", {}).items():
        adopt_unjudged(attribute, expected["attrs"][name])


def test_the_makers_make_the_committed_files(fresh: Path) -> None:
    assert {file.name for file in fresh.iterdir()} == {file.name for file in COMMITTED.iterdir()}
    for name in ALL:
        assert_same_lines(expected_digest(fresh / name), expected_digest(COMMITTED / name))


@pytest.mark.parametrize("name", [name for name in ALL if name not in BEYOND_ORACLE])
def test_committed_digest_is_the_oracles(name: str) -> None:
    judged, expected = judge(COMMITTED / name), expected_digest(COMMITTED / name)
    for judged_line, expected_line in zip(judged, expected, strict=True):
        adopt_unjudged(judged_line, expected_line)
    assert_same_lines(judged, expected)


@pytest.mark.parametrize("name", SOUND)
def test_digest_agrees(labarc: Labarc, exercised: Exercised, fresh: Path, name: str) -> None:
    assert_same_lines(labarc.digest(fresh / name), expected_digest(fresh / name))
    if name not in BEYOND_ORACLE:
        exercised.read(fresh / name)


@pytest.mark.parametrize("name", CUT_SHORT)
def test_verify_finds_a_short_external_file(labarc: Labarc, fresh: Path, name: str) -> None:
    (finding,) = json.loads(labarc.run("verify", "--json", fresh / name, status=1))["findings"]
    assert (finding["object"], finding["code"]) == ("/short_file", "short-external-file")


@pytest.mark.parametrize("name", [name for name in SOUND if name not in CUT_SHORT])
def test_verify_finds_no_error(labarc: Labarc, fresh: Path, name: str) -> None:
    assert labarc.verify(fresh / name)["kind"] == "hdf5"


@pytest.mark.parametrize("name", ["left_open.h5", "virtual_missing.h5"])
def test_verify_warns(labarc: Labarc, fresh: Path, name: str) -> None:
    assert {finding["severity"] for finding in labarc.verify(fresh / name)["findings"]} == {"warning"}


def test_an_unknown_filter_spoils_only_its_dataset(labarc: Labarc, fresh: Path) -> None:
    file = fresh / "unknown_filter.h5"
    lines = labarc.digest(file, status=1)
    (unknown,) = (line for line in lines if line["path"] == "/unknown")
    assert "40000" in unknown.pop("error")
    assert_same_lines(lines, expected_digest(file))
