// What the tests share: their files, the command, and libhdf5 as the judge of values.

import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { fileURLToPath } from "node:url";

import h5wasm from "h5wasm/node";

export const SEALED = "2026-06-01_091500_PMMA-001";
export const CRASHED = "2026-06-03_113000_PMMA-003";

export function inRepository(...parts) {
  return path.join(fileURLToPath(new URL("../..", import.meta.url)), ...parts);
}

function setting(name) {
  return process.env[name] ?? assert.fail(`${name} is not set; .ci/page sets it`);
}

/** A file from `conformance/generators/make_page_files.py`. */
export function made(name) {
  return path.join(setting("LABARC_PAGE_FILES"), name);
}

export function filesIn(folder, ending) {
  const names = fs.readdirSync(inRepository(folder)).filter((name) => name.endsWith(ending));
  assert.ok(names.length > 0, folder);
  return names.map((name) => inRepository(folder, name));
}

export function scratch(test) {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), "labarc-"));
  test.after(() => fs.rmSync(folder, { recursive: true }));
  return folder;
}

export function command(...words) {
  const { stdout, stderr, status } = spawnSync(setting("LABARC"), words, {
    encoding: "utf8",
    maxBuffer: 1 << 28,
  });
  assert.ok(stdout, `labarc ${words.join(" ")} ended with ${status}: ${stderr}`);
  return stdout;
}

export function commandReport(file) {
  const { kind, ok, findings, notes = [] } = JSON.parse(command("verify", "--json", file));
  return { kind, ok, findings, notes };
}

export async function withLibhdf5(file, read) {
  await h5wasm.ready;
  const opened = new h5wasm.File(file, "r");
  try {
    return read(opened);
  } finally {
    opened.close();
  }
}

/** What pyarrow and SQLite found in a sample bundle, after recovery if it needs that. */
export function expectedBundle(name) {
  const expected = JSON.parse(fs.readFileSync(inRepository("samples/bundles/expected.json")))[name];
  return expected.contents ?? expected.after_recovery;
}

/** A copy of the example with a byte changed in the compressed values of `/entry/frames`. */
export function damagedExample(test) {
  const [bytes, file] = [
    fs.readFileSync(inRepository("examples/scan.h5")),
    path.join(scratch(test), "damaged.h5"),
  ];
  const chunk = bytes.indexOf(Buffer.from([0x78, 0x5e]));
  assert.ok(chunk > 0);
  bytes[chunk + 100] ^= 0xff;
  fs.writeFileSync(file, bytes);
  return file;
}
