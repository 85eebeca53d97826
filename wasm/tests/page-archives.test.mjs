// The page on each kind of archive, against libhdf5, pyarrow and the command.

import assert from "node:assert/strict";
import * as runner from "node:test";

import { pageTests } from "./browser.mjs";
import {
  CRASHED,
  SEALED,
  command,
  commandReport,
  expectedBundle,
  filesIn,
  inRepository,
  withLibhdf5,
} from "./support.mjs";

const test = pageTests(runner);
const ARCHIVE = inRepository("samples/fit/v7-0.20.0-all-types.fit.h5");
const NEUTRONS = inRepository("samples/events/spec_full.h5");

const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);
const sixDigits = (value) => Number(value.toPrecision(6));

function read(file, group, ...names) {
  const plain = (value) => (ArrayBuffer.isView(value) ? Array.from(value, Number) : value);
  return withLibhdf5(file, (opened) => names.map((name) => plain(opened.get(`${group}/${name}`).value)));
}

async function chooseFit(visit, index) {
  await visit.page.getByRole("option").nth(index).click();
  await visit.settle();
}

test("a fit shows its curves, parameters, intervals and chain", async (visit) => {
  const [observed, fit, params, intervals] = await read(
    ARCHIVE,
    "project/files/000000/slots/000001",
    "observed",
    "fit",
    "params",
    "conf_ci",
  );
  await visit.open(ARCHIVE);
  await chooseFit(visit, 1);
  const curves = await visit.numbers("spectrum");
  assert.deepEqual([curves.observed, curves.fit], [observed, fit]);
  assert.deepEqual(
    (await visit.numbers("residual")).residual,
    observed.map((value, at) => value - fit[at]),
  );
  await visit.click("tab", "Parameters");
  const numbers = ([name, ...cells]) => [name, ...cells.map((cell) => sixDigits(Number(cell)))];
  assert.deepEqual(
    (await visit.rows("Parameters")).map((row) => numbers(row.slice(0, 2))),
    params.map((row) => numbers(row.slice(0, 2))),
  );
  assert.deepEqual((await visit.rows("Confidence intervals")).map(numbers), intervals.map(numbers));
  await visit.click("tab", "MCMC");
  assert.equal(sum((await visit.numbers("GLP_01_A")).samples), 120);
  assert.equal(await visit.page.locator("figure canvas").count(), 6);
});

test("a slice-by-slice fit shows maps, slices, and parameters against time", async (visit) => {
  const [observed, params, errors] = await read(
    ARCHIVE,
    "project/files/000000/slots/000004",
    "observed",
    "params",
    "params_stderr",
  );
  const [times] = await read(ARCHIVE, "project/files/000000", "time");
  await visit.open(ARCHIVE);
  await chooseFit(visit, 4);
  assert.deepEqual((await visit.point("observed", [0.99, 0.01])).slice(1).map(Number), [
    times.at(-1),
    observed.at(-1),
  ]);
  await visit.click("tab", "Slices");
  await visit.type("slice index", 3);
  assert.deepEqual((await visit.numbers("spectrum")).observed, observed.slice(3 * 38, 4 * 38));
  await visit.click("tab", "Against time");
  const third = (table) => table.filter((_, at) => at % 5 === 2);
  assert.deepEqual(await visit.numbers("GLP_01_x0"), {
    time: times,
    GLP_01_x0: third(params),
    "error of GLP_01_x0": third(errors),
  });
});

test("models are ranked as the command ranks them", async (visit) => {
  const file = inRepository("samples/fit/v7-mixed-releases.fit.h5");
  const expected = JSON.parse(command("fit", "compare", file, "--by", "chi2_red_raw", "--json")).filter(
    ({ group }) => group === 0,
  );
  await visit.open(file);
  await visit.click("tab", "Compare");
  assert.match(await visit.text(), /cannot be ranked by chi2_red/);
  await visit.choose("Rank by", "chi2_red_raw");
  const shown = (await visit.rows("ranking")).map(([, , id, value]) => [id, Number(value)]);
  assert.deepEqual(
    shown,
    expected.map(({ id, value }) => [id.slice(0, 8), sixDigits(value)]),
  );
});

test("every sample of both schemas is drawn", async (visit) => {
  for (const file of [...filesIn("samples/fit", ".h5"), ...filesIn("samples/events", ".h5")]) {
    await visit.open(file);
    if (file.includes("/fit/")) await chooseFit(visit, -1);
    assert.deepEqual(await visit.page.getByRole("alert").allTextContents(), [], file);
    assert.equal((await visit.page.locator("figure canvas").count()) >= 2, !file.includes("empty"), file);
  }
});

test("a histogram's image and spectrum select on each other", async (visit) => {
  const [counts, energies] = await read(NEUTRONS, "entry/histogram", "counts", "energy_axis_eV");
  const where = (keep) =>
    sum(
      counts.filter((_, at) =>
        keep(Math.floor(at / 3840), Math.floor(at / 192) % 20, Math.floor(at / 16) % 12, at % 16),
      ),
    );
  await visit.open(NEUTRONS);
  assert.deepEqual(await visit.point("image", [3.5 / 16, 1 - 2.5 / 12]), [
    "3",
    "2",
    `${where((_, __, y, x) => y === 2 && x === 3)}`,
  ]);
  await visit.choose("Angle", await visit.page.getByLabel("Angle").locator("option").nth(2).textContent());
  await visit.drag("image", [2.5 / 16, 1 - 1.5 / 12], [5.5 / 16, 1 - 7.5 / 12]);
  await visit.choose("Against", "energy");
  const inRegion = (bin) =>
    where((angle, tof, y, x) => angle === 1 && tof === bin && x >= 2 && x <= 5 && y >= 1 && y <= 7);
  assert.deepEqual(await visit.numbers("spectrum"), {
    "energy (eV)": energies,
    counts: energies.map((_, bin) => inRegion(bin)),
  });
  await visit.choose("Against", "time of flight");
  await visit.drag("spectrum", [0.25, 0.5], [0.5, 0.5]);
  assert.equal(
    sum((await visit.numbers("image")).counts),
    where((angle, tof) => angle === 1 && tof >= 5 && tof <= 9),
  );
});

test("events are counted into an image and a spectrum that select on each other", async (visit) => {
  const [x, y, tof] = await read(NEUTRONS, "entry/hits", "x", "y", "tof");
  const [first, span] = [Math.min(...tof), Math.max(...tof) + 1 - Math.min(...tof)];
  const bins = tof.map((time) => Math.floor(((time - first) * 50) / span));
  await visit.open(NEUTRONS);
  await visit.choose("Source", "/entry/hits");
  await visit.choose("Bins", "50");
  await visit.type("x last", 9);
  const spectrum = Array.from(
    { length: 50 },
    (_, bin) => bins.filter((it, at) => it === bin && x[at] <= 9).length,
  );
  assert.deepEqual((await visit.numbers("spectrum")).counts, spectrum);
  await visit.type("Bins first", 7);
  await visit.type("Bins last", 20);
  const image = await visit.numbers("image");
  const shown = image.counts.flatMap((count, at) =>
    Array(count).fill(`${image["x (pixel)"][at]},${image["y (pixel)"][at]}`),
  );
  assert.deepEqual(
    shown.sort(),
    bins.flatMap((bin, at) => (bin >= 7 && bin <= 20 ? [`${x[at]},${y[at]}`] : [])).sort(),
  );
});

for (const name of [SEALED, CRASHED]) {
  test(`the bundle ${name} shows what pyarrow and SQLite found`, async (visit) => {
    const [folder, expected] = [inRepository("samples/bundles", name), expectedBundle(name)];
    await visit.open(folder);
    assert.equal((await visit.text()).includes("not sealed"), name === CRASHED);
    const rows = (await visit.rows("Channels")).map(([channel, , , count]) => [
      channel,
      Number(count.replace(",", "")),
    ]);
    assert.deepEqual(
      rows,
      Object.entries(expected.channels).map(([channel, { rows }]) => [channel, rows]),
    );
    await visit.click("tab", "Channels");
    const drawn = sum((await visit.numbers("channels in degC"))["heater.pv"]);
    assert.equal(sixDigits(drawn), sixDigits(expected.channels["heater.pv"].sum));
    await visit.point("channels in degC", [0.01, 0.5]);
    assert.match(await visit.figure("channels in degC").innerText(), /run started/);
    await visit.click("tab", "Events");
    assert.equal((await visit.rows("events")).length, expected.events);
    await visit.type("Filter", "error comm_error");
    assert.equal((await visit.rows("events")).length, expected.events_by_severity.error);
    await visit.click("tab", "Status");
    assert.equal((await visit.rows("status")).length, expected.status_rows);
    await visit.click("tab", "Log");
    assert.equal((await visit.rows("log"))[0][2], "engine.run.start");
    await visit.click("tab", "Tables");
    assert.equal(
      String(await visit.download("CSV"))
        .trim()
        .split("\n").length - 1,
      expected.rows["scalars.parquet"],
    );
    await visit.click("tab", "Verify");
    const { ok, findings } = commandReport(folder);
    assert.match(await visit.text(), ok ? /^Passed/ : /^Failed/);
    assert.deepEqual(
      (await visit.rows("findings")).map((row) => row[2]),
      findings.map(({ message }) => message),
    );
  });
}
