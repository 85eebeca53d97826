"""Fit archives, judged by real trspecfit."""

import csv
import json
import re
import shutil
from pathlib import Path

import h5py
import numpy as np
import pyarrow.parquet
import pytest

from trspecfit_judge import ask

SAMPLES = Path(__file__).parents[2] / "samples/fit"
OF_THE_LAST_SAVE = {"trspecfit_version", "timestamp_created", "timestamp_updated"}
schemas = pytest.mark.parametrize("schema", [2, 7])


def samples(schema):
    return sorted(SAMPLES.glob(f"v{schema}-*.h5"))


def assert_equal(found, expected, ignored=frozenset(), rounded=frozenset(), where=""):
    """Arrays must agree in type and byte order too. Below the `rounded` keys, floats may differ a little."""
    if isinstance(expected, dict):
        assert found.keys() == expected.keys(), where
        for key in expected.keys() - ignored:
            assert_equal(found[key], expected[key], ignored, rounded, f"{where}/{key}")
    elif isinstance(expected, list):
        assert len(found) == len(expected), where
        for index, pair in enumerate(zip(found, expected, strict=True)):
            assert_equal(*pair, ignored, rounded, f"{where}/{index}")
    elif rounded & set(where.split("/")) and expected is not None:
        np.testing.assert_allclose(found, expected, rtol=1e-6, err_msg=where)
    else:
        np.testing.assert_array_equal(found, expected, strict=True, err_msg=where)


def assert_clean(labarc, path):
    report = labarc.verify(path)
    assert (report["kind"], report["findings"]) == ("fit-archive", [])


@pytest.fixture(scope="module")
def loaded():
    """Each sample as trspecfit loads it."""
    return {
        path: archive
        for schema in (2, 7)
        for path, archive in zip(samples(schema), ask(schema, "load", *samples(schema)), strict=True)
    }


@pytest.mark.long(quick_cases=1)
@schemas
def test_copies_and_repacks_load_with_equal_values(labarc, loaded, tmp_path, schema):
    for path in samples(schema):
        labarc.run("fit", "merge", path, "-o", tmp_path / f"merged-{path.name}")
        labarc.run("repack", path, tmp_path / f"repacked-{path.name}")
    outputs = sorted(tmp_path.iterdir())
    for output, archive in zip(outputs, ask(schema, "load", *outputs), strict=True):
        assert_equal(archive, loaded[SAMPLES / output.name.split("-", 1)[1]], OF_THE_LAST_SAVE)
        assert_clean(labarc, output)


@pytest.mark.long(quick_cases=1)
@schemas
def test_fits_made_from_their_results_get_the_keys_and_metrics_of_trspecfit(labarc, driver, tmp_path, schema):
    # New slots follow the rules of the last release.
    paths = [path for path in samples(schema) if not re.search("0.14|mixed|noise", path.name)]
    if schema == 7:
        # The sample's sigma for each point lacks the points outside its windows.
        paths += [counts := tmp_path / "counts.h5", weighted := tmp_path / "weighted.h5"]
        shutil.copyfile(SAMPLES / "v7-0.20.0-noise.fit.h5", counts)
        labarc.run("fit", "rm", counts, "--file", "weighted", "--with-data")
        ask(schema, "save_weighted", weighted)
    remade = [tmp_path / f"remade-{path.name}" for path in paths]
    for path, output in zip(paths, remade, strict=True):
        driver.run("remake-fits", path, output)
        assert_clean(labarc, output)
    archives = ask(schema, "load", *paths, *remade)
    ignored, rounded = OF_THE_LAST_SAVE | {"timestamp"}, {"metrics", "sigma"}
    assert_equal(archives[len(paths) :], archives[: len(paths)], ignored, rounded)


@pytest.mark.long(quick_cases=0)
@schemas
def test_labarc_and_trspecfit_take_turns(labarc, loaded, tmp_path, schema):
    first, second, third = (
        next(SAMPLES.glob(f"v{schema}-*-{name}.fit.h5")) for name in ("joint", "float32-unicode", "one-d")
    )
    ours, theirs, fresh = tmp_path / "ours.h5", tmp_path / "theirs.h5", tmp_path / "fresh.h5"
    project = loaded[first]["name"]
    ask(schema, "save", fresh, project, "live")
    labarc.run("fit", "merge", first, second, "-o", ours)
    shutil.copyfile(first, theirs)
    labarc.run("fit", "merge", second, "-o", theirs, "--append")
    for path in (ours, theirs):
        ask(schema, "save", path, project, "live")
        assert_clean(labarc, path)
        labarc.run("fit", "merge", third, "-o", path, "--append")
        labarc.run("fit", "rm", path, "--file", "live", "--model", "bare")
        # trspecfit finds its slots again, and fills the gap.
        ask(schema, "save", path, project, "live", 1, "overwrite")
        assert_clean(labarc, path)
    live, *archives = ask(schema, "load", fresh, ours, theirs)
    files = [*loaded[first]["files"], *loaded[second]["files"], *live["files"], *loaded[third]["files"]]
    for archive in archives:
        assert_equal(
            archive, loaded[first] | {"files": files}, OF_THE_LAST_SAVE | {"timestamp", "plot_config"}
        )

    ranks = json.loads(labarc.run("fit", "compare", ours, "--file", "live", "--by", "aic", "--json"))
    bare, peak = (slot["metrics"]["aic"] for slot in live["files"][0]["slots"][:2])
    assert [(rank["model"], rank["difference"]) for rank in ranks] == [("peak", 0), ("bare", bare - peak)]


def columns(table):
    return {label: values for label, _, values in table["columns"]}


@schemas
def test_parameters_and_metrics_are_those_that_trspecfit_loads(labarc, loaded, schema):
    for path in samples(schema):
        slots = [slot for file in loaded[path]["files"] for slot in file["slots"]]
        listed = json.loads(labarc.run("fit", "ls", path, "--json"))
        rows = list(
            csv.DictReader(labarc.run("fit", "params", path, "--format", "csv").decode().splitlines())
        )
        assert len(listed) == len(slots) + len(loaded[path].get("joint", []))
        for line, slot in zip(listed, slots, strict=False):
            own, params = [row for row in rows if row["id"] == line["id"]], columns(slot["params"])
            assert (line["model"], line["selection"]) == (slot["model_name"], slot["selection_json"])
            assert line["chi2_raw"] == pytest.approx(np.sum(slot["metrics"]["chi2_raw"]), rel=1e-14)
            values = (
                np.transpose(list(params.values())).ravel() if line["fit_type"] == "sbs" else params["value"]
            )
            assert [float(row["value"]) for row in own] == list(values)
            intervals = columns(slot["conf_ci"]) if slot["conf_ci"] else {"par[v]/sigma[>]": [], "-2.0": []}
            found = {row["name"]: float(row["ci_low_2"]) for row in own if row.get("ci_low_2")}
            assert found == dict(zip(intervals["par[v]/sigma[>]"], intervals["-2.0"], strict=True))


@schemas
def test_exported_curves_lie_on_their_axes(labarc, tmp_path, schema):
    for path in samples(schema):
        folder = tmp_path / path.stem
        labarc.run("fit", "export", path, "-o", folder, "--format", "parquet")
        with h5py.File(path) as file:
            for fit in pyarrow.parquet.read_table(folder / "fits.parquet").to_pylist():
                group = file[fit["object"]]
                tables = {table.stem for table in (folder / fit["folder"]).iterdir()}
                assert {"params", "metrics"} | ({"conf_ci", "correl", "params_init"} & set(group)) <= tables
                if not fit["is_joint"]:
                    curves = pyarrow.parquet.read_table(folder / fit["folder"] / "curves.parquet")
                    assert_curves(curves.to_pydict(), group, json.loads(fit["selection"]))


def assert_curves(curves, slot, selection):
    measurement, observed = slot.parent.parent, slot["observed"][()]
    expected = {"observed": observed, "fit": slot["fit"][()], "residual": observed - slot["fit"][()]}
    expected["energy"] = measurement["energy"][slice(*selection["e_lim"] or [None])]
    if observed.ndim == 2:
        expected["time"] = measurement["time"][slice(*selection["t_lim"] or [None])][:, None]
    for index, name in enumerate(slot.get("component_names", [])):
        expected[f"component_{name.decode()}"] = slot["components"][..., index, :]
    expected |= {name: slot[name][()] for name in ("fit_ini", "sigma") if name in slot}
    assert curves.keys() == expected.keys()
    for name, values in expected.items():
        np.testing.assert_array_equal(curves[name], np.broadcast_to(values, observed.shape).ravel(), name)


def listed(labarc, path):
    return {fit["id"]: fit for fit in json.loads(labarc.run("fit", "ls", path, "--json"))}


def stored_keys(path, name):
    with h5py.File(path) as file:
        slots = (slot for measured in file["files"].values() for slot in measured["slots"].values())
        return {slot.name: slot["metadata"].attrs[name] for slot in slots}


def test_a_schema_2_id_is_the_history_key_of_trspecfit_and_outlasts_a_merge(labarc, tmp_path):
    inputs = [SAMPLES / "v2-0.9.0-all-types.fit.h5", SAMPLES / "v2-0.13.0-one-d.fit.h5"]
    expected = {}
    for path in inputs:
        fits = listed(labarc, path)
        assert {fit["object"]: key for key, fit in fits.items()} == stored_keys(path, "history_key")
        expected |= {key: fit["chi2_raw"] for key, fit in fits.items()}
    labarc.run("fit", "merge", *inputs, "-o", tmp_path / "both.h5")
    assert {key: fit["chi2_raw"] for key, fit in listed(labarc, tmp_path / "both.h5").items()} == expected


def test_a_slot_key_still_names_its_fit(labarc):
    path = SAMPLES / "v2-0.9.0-all-types.fit.h5"
    for group, key in stored_keys(path, "archive_slot_key").items():
        assert json.loads(labarc.run("fit", "rm", path, key[:8], "--dry-run", "--json"))["removed"] == [group]


def test_an_id_that_two_fits_share_removes_neither(labarc, tmp_path):
    """The same measurement, loaded from two paths, is two files of an archive."""
    original, both = SAMPLES / "v2-0.13.0-one-d.fit.h5", tmp_path / "both.h5"
    moved = shutil.copy(original, tmp_path / "moved.h5")
    with h5py.File(moved, "r+") as file:
        for measured in file["files"].values():
            measured["metadata"].attrs["original_path"] = "elsewhere"
    labarc.run("fit", "merge", original, moved, "-o", both)
    keys = stored_keys(both, "archive_slot_key")
    labarc.run("fit", "rm", both, stored_keys(both, "history_key")["/files/000000/slots/000000"], status=2)
    assert stored_keys(both, "archive_slot_key") == keys
    labarc.run("fit", "rm", both, keys.pop("/files/000000/slots/000000"))
    assert stored_keys(both, "archive_slot_key") == keys


@pytest.mark.parametrize("stored", ["0" * 64, 7, None])
def test_a_stored_history_key_is_not_authoritative(labarc, tmp_path, stored):
    original, slot = SAMPLES / "v2-0.13.0-one-d.fit.h5", "/files/000000/slots/000000/metadata"
    path = Path(shutil.copy(original, tmp_path))
    with h5py.File(path, "r+") as file:
        del file[slot].attrs["history_key"]
        if stored is not None:
            file[slot].attrs["history_key"] = stored
    assert_equal(*ask(2, "load", path, original))
    assert [finding["object"] for finding in labarc.verify(path)["findings"]] == [f"{slot}@history_key"]
    assert listed(labarc, path).keys() == listed(labarc, original).keys()
    labarc.run("fit", "merge", path, "-o", tmp_path / "merged.h5")
    assert stored_keys(tmp_path / "merged.h5", "history_key") == stored_keys(original, "history_key")


def test_renamed_files_merge_and_are_known_to_trspecfit(labarc, tmp_path):
    first, second, merged, again = (tmp_path / f"{name}.h5" for name in ("may", "june", "merged", "again"))
    ask(7, "save", first, "project", "data", 1)
    ask(7, "save", second, "project", "data", 5)
    labarc.run("fit", "merge", first, second, "-o", merged, "--rename", "june.h5:data=june")
    assert_clean(labarc, merged)
    # trspecfit itself gives the same fits the same keys under that name.
    ask(7, "save", again, "project", "june", 5)
    [ours, theirs] = ask(7, "load", merged, again)
    assert [file["name"] for file in ours["files"]] == ["data", "june"]
    handles = [[slot["handle"] for slot in it["files"][-1]["slots"]] for it in (ours, theirs)]
    assert handles[0] == handles[1] != []


def test_matrices_are_those_that_trspecfit_exports(labarc, tmp_path):
    ask(7, "save_and_export", tmp_path / "fits.h5", tmp_path / "theirs")
    labarc.run("fit", "export", tmp_path / "fits.h5", "-o", tmp_path / "ours", "--matrices")
    for name in ("fit_2d.csv", "observed_2d.csv", "energy.csv", "time.csv"):
        [ours], [theirs] = (list((tmp_path / folder).rglob(name)) for folder in ("ours", "theirs"))
        np.testing.assert_allclose(
            np.loadtxt(ours, delimiter=","), np.loadtxt(theirs, delimiter=","), 1e-6, 1e-6
        )
