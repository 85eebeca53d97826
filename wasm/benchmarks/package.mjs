// Times the package beside h5wasm, interleaved in one run, and checks that the results agree.
// Usage: node --expose-gc package.mjs FOLDER, where conformance/benchmarks/workloads.py has written its files.

import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { gzipSync } from "node:zlib";

import h5wasm from "h5wasm/node";
import { openFile } from "labarc";

const ROUNDS = 3;
const COLUMNS = ["x", "y", "tof", "timestamp", "tot"].map((name) => `/entry/hits/${name}`);

const whole = (...paths) => ({
  ours: (file) => paths.map((it) => file.read(it).values),
  theirs: (file) => paths.map((it) => file.get(it).value),
});

function tree(names, attributes, values) {
  const groups = names("/").flatMap((outer) => names(`/${outer}`).map((inner) => `/${outer}/${inner}`));
  return groups.map((group) => [Object.fromEntries(attributes(group)), values(`${group}/values`)]);
}

const WORKLOADS = {
  events: whole(...COLUMNS),
  contiguous: whole("/data"),
  tree: {
    ours: (file) =>
      tree(
        (group) => file.links(group).map((link) => link.name),
        (group) => Array.from(file.attributes(group), ([name, { values }]) => [name, values[0]]),
        (dataset) => file.read(dataset).values,
      ),
    theirs: (file) =>
      tree(
        (group) => file.get(group).keys(),
        (group) => Object.entries(file.get(group).attrs).map(([name, { value }]) => [name, value]),
        (dataset) => file.get(dataset).value,
      ),
  },
  strings: whole("/data"),
  small_chunks: whole("/data"),
};

async function timed(open, read) {
  globalThis.gc?.();
  const start = performance.now();
  const file = await open();
  const result = read(file);
  file.close();
  return [(performance.now() - start) / 1000, result];
}

const median = (times) => times.toSorted((a, b) => a - b)[times.length >> 1];

await h5wasm.ready;
console.log("| File | h5wasm | labarc | Ratio |\n|---|---|---|---|");
for (const [name, { ours, theirs }] of Object.entries(WORKLOADS)) {
  const [file, times] = [path.resolve(process.argv[2], `${name}.h5`), [[], []]];
  for (let round = 0; round < ROUNDS; round++) {
    const [theirTime, expected] = await timed(() => new h5wasm.File(file, "r"), theirs);
    const [ourTime, found] = await timed(() => openFile(file), ours);
    if (round === 0) assert.deepEqual(found, expected);
    times[0].push(theirTime);
    times[1].push(ourTime);
  }
  const [a, b] = times.map(median);
  console.log(`| ${name} | ${a.toFixed(2)} s | ${b.toFixed(2)} s | ${(a / b).toFixed(1)}x |`);
}

const DOWNLOADS = {
  h5wasm: ["node_modules/h5wasm/dist/esm/hdf5_util.js", "node_modules/h5wasm/dist/esm/hdf5_hl.js"],
  "labarc for HDF5": ["package/hdf5.wasm", "package/web.js"],
  "of which hdf5.wasm": ["package/hdf5.wasm"],
  "bundle.wasm": ["package/bundle.wasm"],
  "labarc.html": ["build/labarc.html"],
};
console.log("\n| Download | Size | Gzipped |\n|---|---|---|");
for (const [name, files] of Object.entries(DOWNLOADS)) {
  const bytes = Buffer.concat(files.map((file) => fs.readFileSync(new URL(`../${file}`, import.meta.url))));
  const sizes = [bytes, gzipSync(bytes, { level: 9 })].map(({ length }) => `${Math.round(length / 1000)} kB`);
  console.log(`| ${name} | ${sizes.join(" | ")} |`);
}
