// The page on plain HDF5 files, whose values `conformance/generators/make_page_files.py` has.

import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import * as runner from "node:test";

import { pageTests } from "./browser.mjs";
import { made, scratch } from "./support.mjs";

const test = pageTests(runner);

test("64-bit integers stay exact in tables, attributes, plots and CSV", async (visit) => {
  await visit.open(made("values.h5"));
  await visit.click("treeitem", "signed");
  assert.deepEqual(await visit.rows("signed"), [["-9223372036854775808"], ["9007199254740993"]]);
  assert.deepEqual(await visit.rows("Attributes"), [["limit", "9223372036854775807", "i64"]]);
  assert.equal(String(await visit.download("CSV")), "signed\n-9223372036854775808\n9007199254740993\n");
  await visit.click("treeitem", "unsigned");
  assert.deepEqual(await visit.point("unsigned", [0.25, 0.1]), ["1", "0", "18446744073709551614"]);
});

test("a heat map follows its sliders, its axes and the zoom", async (visit) => {
  await visit.open(made("values.h5"));
  await visit.click("treeitem", "cube");
  const middleOf = (column, row, width, height) => [(column + 0.5) / width, (row + 0.5) / height];
  await visit.type("axis 0 index", 4);
  assert.deepEqual(await visit.point("cube", middleOf(7, 30, 70, 50)), [
    "7",
    "30",
    `${4 * 3500 + 30 * 70 + 7}`,
  ]);
  await visit.drag("cube", middleOf(10, 20, 70, 50), middleOf(19, 24, 70, 50));
  const zoomed = await visit.numbers("cube");
  assert.deepEqual([zoomed.cube.length, zoomed.cube[0], zoomed.cube.at(-1)], [50, 15410, 15699]);
  await visit.choose("X", "axis 0");
  await visit.type("axis 2 index", 9);
  assert.deepEqual(await visit.point("cube", middleOf(5, 2, 6, 50)), ["5", "2", `${5 * 3500 + 2 * 70 + 9}`]);
  await visit.click("tab", "Table");
  await visit.choose("Columns", "axis 0");
  assert.deepEqual((await visit.rows("cube"))[1].slice(0, 2), ["79", "3579"]);
});

test("a heat map is painted from its least colour to its greatest, and saves as PNG", async (visit) => {
  await visit.open(made("values.h5"));
  await visit.click("treeitem", "cube");
  const colourAt = async (at) =>
    visit
      .figure("cube")
      .locator("canvas")
      .evaluate(
        (canvas, [x, y]) => {
          const { left, top } = canvas.getBoundingClientRect();
          return [...canvas.getContext("2d").getImageData(x - left, y - top, 1, 1).data];
        },
        await visit.place("cube", at),
      );
  assert.deepEqual(await colourAt([0.007, 0.01]), [0x44, 0x01, 0x54, 255]);
  assert.deepEqual(await colourAt([0.993, 0.99]), [0xfd, 0xe7, 0x25, 255]);
  const linear = await colourAt([0.5, 0.1]);
  await visit.click("checkbox", "Log scale");
  assert.equal((await colourAt([0.007, 0.01]))[3], 0, "zero has no logarithm");
  assert.ok((await colourAt([0.5, 0.1]))[1] > linear[1] + 100);
  const png = await visit.download("PNG");
  assert.deepEqual([String(png.subarray(1, 4)), png.readUInt32BE(16) > 400], ["PNG", true]);
});

test("a long line keeps its one spike, and zooming finds the element", async (visit) => {
  await visit.open(made("values.h5"));
  await visit.click("treeitem", "spike");
  const whole = await visit.numbers("spike");
  assert.deepEqual(
    whole.index.filter((_, at) => whole["greatest spike"][at] === 999),
    [1_234_500],
  );
  await visit.drag("spike", [0.405, 0.5], [0.42, 0.5]);
  const zoomed = await visit.numbers("spike");
  assert.equal(zoomed.index[zoomed.spike.indexOf(999)], 1_234_567);
  await visit.click("tab", "Table");
  await visit.type("Go to row", 1_234_566);
  assert.deepEqual((await visit.rows("spike")).slice(0, 3), [["0"], ["999"], ["0"]]);
  await visit.page.locator(".grid").focus();
  await visit.press("ArrowDown");
  assert.deepEqual((await visit.rows("spike"))[0], ["999"]);
  await visit.press("End");
  assert.equal(await visit.page.getByRole("rowheader").last().textContent(), "2999999");
});

test("floats show their own digits, and odd ones do not stop a plot", async (visit) => {
  await visit.open(made("values.h5"));
  await visit.click("treeitem", "tenths");
  assert.deepEqual(await visit.point("tenths", [0.34, 0.5]), ["3", "0.3"]);
  await visit.click("treeitem", "odd");
  assert.deepEqual(await visit.point("odd", [0.12, 0.5]), ["1", "Infinity"]);
  await visit.click("checkbox", "Log scale");
  assert.match(await visit.text("figure"), /no positive value/);
  for (const name of ["vast", "tiny", "close", "same", "missing"]) {
    await visit.click("treeitem", name);
    for (const view of ["Line", "Heat map"]) {
      await visit.click("tab", view);
      await visit.drag(name, [0.4, 0.4], [0.6, 0.6]);
      await visit.click("checkbox", "Log scale");
      assert.match((await visit.point(name, [0.5, 0.5])).at(-1), /^(-?\d|NaN)/, `${name} ${view}`);
    }
  }
});

test("NXdata opens by itself, on its real axes", async (visit) => {
  await visit.open(made("nexus.h5"));
  assert.equal(await visit.text("h2"), "/entry/map");
  // Delays run up from 0 to 32, and the falling energies are drawn rising.
  assert.deepEqual(await visit.point("counts", [0.05, 1 - 5 / 32]), ["81", "4 to 8", "39"]);
  assert.match(await visit.text(".readout"), /energy \(eV\).*delay \(ps\)/s);
  await visit.click("tab", "Line");
  await visit.type("delay (ps) index", 2);
  assert.deepEqual(await visit.point("counts", [0.98, 0.5]), ["90", "20 ± 0.5"]);
  await visit.click("tab", "Table");
  assert.match(String(await visit.download("CSV")), /^delay \(ps\),90,89,.*\n0 to 1,0,1,/);
});

test("a tree of 100,000 links scrolls and searches", async (visit) => {
  await visit.open(made("many.h5"));
  await visit.click("treeitem", "links");
  assert.match(await visit.text(), /100,000 members/);
  await visit.press("End");
  assert.equal(await visit.text("h2"), "/links/link099999");
  assert.equal(await visit.text(".scalar"), "42");
  assert.ok((await visit.page.getByRole("treeitem").count()) < 40);
  await visit.press("/");
  await visit.page.keyboard.type("LINK05432");
  await visit.settle();
  assert.equal(await visit.text(".found"), "10 paths");
  await visit.press("Enter", "ArrowDown", "ArrowDown");
  assert.equal(await visit.text("h2"), "/links/link054321");
});

test("a slice beyond 4 GiB is shown", async (visit) => {
  await visit.open(made("large.h5"));
  await visit.click("treeitem", "after");
  assert.deepEqual(await visit.rows("after"), [["4"], ["5"], ["6"]]);
  await visit.click("treeitem", "frames");
  await visit.type("axis 0 index", 329);
  const [x, y, value] = (await visit.point("frames", [0.7, 0.9])).map(Number);
  assert.ok(y > 1800 && value === y * 2048 + x, `${[x, y, value]}`);
  assert.match(await visit.text("figure"), /One row in 2 /);
  await visit.click("tab", "Table");
  await visit.type("Go to row", 2047);
  await visit.type("Go to column", 2047);
  assert.equal((await visit.rows("frames")).at(-1).at(-1), "4194303");
});

test("long work shows progress, leaves the page alive, and can be cancelled", async (visit) => {
  await visit.open(made("large.h5"));
  await visit.page.getByRole("tab", { name: "Verify" }).click();
  await visit.page
    .locator(".activity")
    .getByText(/iB read/)
    .waitFor();
  await visit.click("button", "Cancel");
  assert.match(await visit.text(), /Cancelled/);
  await visit.click("tab", "Browse");
  await visit.click("treeitem", "after");
  assert.deepEqual(await visit.rows("after"), [["4"], ["5"], ["6"]]);
});

test("a virtual dataset asks for its source, and never shows fill values in its place", async (visit, context) => {
  await visit.open(made("virtual.h5"));
  await visit.click("treeitem", "joined");
  assert.match(await visit.text("[role=alert]"), /"values.h5" is needed too/);
  const folder = path.join(scratch(context), "run");
  for (const name of ["virtual.h5", "values.h5"]) fs.cpSync(made(name), path.join(folder, name));
  await visit.open(folder);
  await visit.click("button", "run/virtual.h5");
  await visit.click("treeitem", "joined");
  assert.deepEqual((await visit.rows("joined"))[1], ["9007199254740993"]);
  await visit.click("treeitem", "outside");
  assert.match(await visit.text("[role=alert]"), /outside the folder/);
});
