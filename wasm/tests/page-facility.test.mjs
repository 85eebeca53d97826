// The page on a facility's NeXus file and on netCDF's conventions, as `make_page_files.py` writes them.

import assert from "node:assert/strict";
import * as runner from "node:test";

import { pageTests } from "./browser.mjs";
import { made } from "./support.mjs";

const test = pageTests(runner);

test("a run shows its facts, and its logs with absolute times", async (visit) => {
  await visit.open(made("facility_run.h5"));
  await visit.click("tab", "Run");
  assert.match(await visit.text(), /Nickel powder[^]*VENUS[^]*2\.5e9 pC/);
  assert.deepEqual(await visit.rows("Events"), [["/entry/bank100_events", "3,000"]]);
  await visit.click("button", "temperature");
  assert.deepEqual(await visit.point("temperature", [0.99, 0.1]), ["2026-03-01T15:01:00.250Z", "300.5"]);
  await visit.click("tab", "Table");
  assert.deepEqual((await visit.rows("temperature"))[1], ["2026-03-01T15:00:00.750Z", "293.4"]);
});

test("the size and the first id of a detector can be overruled", async (visit) => {
  await visit.open(made("facility_run.h5"));
  await visit.type("Width", 512);
  await visit.type("Height", 30);
  assert.match(await visit.text('[aria-label="Image"]'), /3,000 counts/);
  // Every id then lies one row further down, so the last row falls off the detector.
  await visit.type("First id", 1_000_000 - 512);
  const [, counts] = /([\d,]+) counts/.exec(await visit.text('[aria-label="Image"]'));
  assert.ok(Math.abs(Number(counts.replace(",", "")) - 2900) < 40, counts);
});

test("the unit of the times of flight can be overruled", async (visit) => {
  await visit.open(made("facility_run.h5"));
  const lastTime = async (unit) => {
    await visit.choose("Time unit", unit);
    return Object.values(await visit.numbers("spectrum"))[0].at(-1);
  };
  const ratio = (await lastTime("us")) / (await lastTime("ns"));
  assert.ok(Math.abs(ratio - 1000) < 1, String(ratio));
});

test("packed values, characters and bare dimensions are told apart", async (visit) => {
  await visit.open(made("conventions.h5"));
  await visit.click("treeitem", "packed");
  assert.match(await visit.text(), /packed: scale_factor 0\.5, _FillValue -9/);
  assert.deepEqual(await visit.rows("packed"), [["3"], ["-9"]]);
  await visit.click("checkbox", "Unpack");
  assert.deepEqual(await visit.rows("packed"), [["1.5"], ["NaN"]]);
  await visit.click("treeitem", "names");
  assert.deepEqual(await visit.rows("names"), [["Oslo"], ["Rio"]]);
  await visit.click("treeitem", "station");
  assert.match(await visit.text(), /dimension of 2, and holds no data/);
});

test("a zipped bundle is read and verified", async (visit) => {
  await visit.open(made("run.zip"));
  assert.match(await visit.text(), /PMMA-001/);
  assert.ok((await visit.rows("Channels")).length > 3);
  await visit.click("tab", "Verify");
  await visit.page.locator(".notice.good").waitFor();
});
