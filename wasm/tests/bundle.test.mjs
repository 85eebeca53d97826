// The bundle module in Node, through the package.

import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { test } from "node:test";

import { openBundle } from "labarc";

import { SEALED, commandReport, expectedBundle, inRepository, made, scratch } from "./support.mjs";

const NAMES = fs.readdirSync(inRepository("samples/bundles")).filter((name) => name.startsWith("20"));

function column(bundle, table, name) {
  return [...bundle.read(table)].flatMap((batch) => [...batch.find((it) => it.name === name).values]);
}

test("every sample, sealed or not, holds what pyarrow and SQLite found", async () => {
  assert.equal(NAMES.length, 6);
  for (const name of NAMES) {
    const [bundle, expected] = [
      await openBundle(inRepository("samples/bundles", name)),
      expectedBundle(name),
    ];
    assert.equal(JSON.parse(bundle.manifest()).run_id, name);
    const rows = { ...expected.rows, events: expected.events, status: expected.status_rows };
    for (const [file, count] of Object.entries(rows)) {
      assert.equal(
        column(bundle, file.replace(".parquet", ""), "t_mono_ns").length,
        count,
        `${name} ${file}`,
      );
    }
    const [channels, values] = ["channel", "value"].map((it) => column(bundle, "scalars", it));
    for (const [channel, { rows, sum }] of Object.entries(expected.channels ?? {})) {
      const own = values.filter((_, row) => channels[row] === channel);
      const total = own.reduce((total, value) => total + (value || 0), 0);
      assert.equal(own.length, rows);
      assert.ok(
        Math.abs(total - sum) <= 1e-6 * Math.max(1, Math.abs(sum)),
        `${name} ${channel}: ${total} is not ${sum}`,
      );
    }
    bundle.close();
  }
});

test("verify finds what the command finds", async () => {
  for (const folder of NAMES.map((name) => inRepository("samples/bundles", name))) {
    assert.deepEqual((await openBundle(folder)).verify(), commandReport(folder), folder);
  }
});

test("verify finds what the command finds in bundles with a byte changed", async (t) => {
  const folder = path.join(scratch(t), SEALED);
  fs.cpSync(inRepository("samples/bundles", SEALED), folder, { recursive: true });
  for (const file of ["scalars.parquet", "events.sqlite", "manifest.json"].map((name) =>
    path.join(folder, name),
  )) {
    const sound = fs.readFileSync(file);
    for (let at = 0; at < sound.length; at += Math.ceil(sound.length / 11)) {
      fs.writeFileSync(file, sound.with(at, sound[at] ^ 0x55));
      const bundle = await openBundle(folder);
      const reports = [bundle.verify(), commandReport(folder)];
      // In WebAssembly zstd has a stricter decoder, which refuses some pages that elsewhere become garbage.
      // So of a Parquet file only the first finding, that of its hash, must agree.
      if (file.endsWith(".parquet")) for (const { findings } of reports) findings.length = 1;
      assert.deepEqual(...reports, `${file} at ${at}`);
      assert.equal(reports[0].ok, false);
      bundle.close();
    }
    fs.writeFileSync(file, sound);
  }
});

test("a failed assertion in a decoder is one finding, and costs no other", async (t) => {
  const folder = path.join(scratch(t), "bundle");
  fs.cpSync(inRepository("samples/bundles/2026-06-02_100000_PS-002-b"), folder, { recursive: true });
  const [file, at] = [path.join(folder, "scalars.parquet"), 4132];
  const sound = fs.readFileSync(file);
  fs.writeFileSync(file, sound.with(at, sound[at] ^ 0x55));
  const [bundle, expected] = [await openBundle(folder), commandReport(folder)];
  assert.match(JSON.stringify(expected), /the decoder gave up/);
  assert.deepEqual([bundle.verify(), bundle.verify()], [expected, expected]);
  assert.equal(column(bundle, "events", "id").length, 6);
});

test("a bundle opens from bytes, and one with no manifest says so", async () => {
  const files = ["manifest.json", "events.sqlite"].map((name) => [
    name,
    fs.readFileSync(inRepository("samples/bundles", SEALED, name)),
  ]);
  assert.equal(column(await openBundle(files), "events", "message")[0], "run started");
  const headless = await openBundle(files.slice(1));
  assert.throws(() => headless.tables(), { code: "not-found", message: /manifest\.json/ });
});

test("a ZIP archive opens by its path or from its bytes", async () => {
  for (const source of [made("run.zip"), fs.readFileSync(made("run.zip"))]) {
    const rows = column(await openBundle(source), "scalars", "t_mono_ns").length;
    assert.equal(rows, expectedBundle(SEALED).rows["scalars.parquet"]);
  }
});
