// The HDF5 module in Node, through the package.

import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { test } from "node:test";

import { LabarcError, openFile } from "labarc";

import {
  commandReport,
  damagedExample,
  filesIn,
  inRepository,
  made,
  scratch,
  withLibhdf5,
} from "./support.mjs";

const FIXTURES = filesIn("conformance/fixtures", ".h5");
const SAMPLES = [...filesIn("samples/fit", ".h5"), ...filesIn("samples/events", ".h5")];

async function using(source, use) {
  const file = await openFile(source);
  try {
    return await use(file);
  } finally {
    file.close();
  }
}

test("every fixture has the digest that libhdf5 gives", async () => {
  for (const name of FIXTURES) {
    const expected = fs.readFileSync(name.replace(/h5$/, "digest.jsonl"), "utf8").trim().split("\n");
    const found = (await using(name, (file) => file.digest())).map((line) => JSON.parse(line));
    for (const line of found.filter((line) => line.path === "/unknown")) delete line.error;
    assert.deepEqual(
      found,
      expected.map((line) => JSON.parse(line)),
      name,
    );
  }
});

test("every dataset of the samples reads as in libhdf5", async () => {
  let compared = 0;
  for (const name of SAMPLES) {
    await using(name, (file) =>
      withLibhdf5(name, (judge) => {
        for (const dataset of judge
          .paths()
          .map((it) => judge.get(it))
          .filter((it) => it.type === "Dataset")) {
          const [{ shape, values }, expected] = [file.read(dataset.path), dataset.value];
          assert.deepEqual(shape, dataset.shape);
          // h5wasm gives records as lists and truth values as numbers.
          if (typeof dataset.dtype !== "string" || file.info(dataset.path).type === "bool") continue;
          assert.deepEqual(shape.length > 0 ? values : values[0], expected, `${name} ${dataset.path}`);
          compared++;
        }
      }),
    );
  }
  assert.ok(compared > 500, `${compared}`);
});

test("every element of every fixture becomes a value, or an error that says why not", async () => {
  for (const name of FIXTURES) {
    await using(name, (file) => {
      for (const { path, kind, shape, error } of file.digest().map((line) => JSON.parse(line))) {
        if (kind !== "dataset" || error || path.includes("\ufffd")) continue;
        assert.equal(
          file.read(path).values.length,
          shape?.reduce((a, b) => a * b, 1) ?? 0,
          `${name} ${path}`,
        );
      }
    });
  }
});

test("values are exact, whatever their type and names", async () => {
  await using(made("values.h5"), (file) => {
    assert.deepEqual(file.read("signed").values, BigInt64Array.of(-(2n ** 63n), 2n ** 53n + 1n));
    assert.deepEqual(file.attributes("signed").get("limit"), {
      shape: [],
      type: "i64",
      values: BigInt64Array.of(2n ** 63n - 1n),
    });
    assert.deepEqual(file.read("cube", "5,::-49,-1"), {
      shape: [2],
      type: "i32",
      values: Int32Array.of(20999, 17569),
    });
    assert.deepEqual(file.read("nested").values, [
      { id: 2n ** 63n + 1n, at: [1.5, Infinity], ok: true, z: { r: 1, i: -2 } },
    ]);
  });
  await using(fs.readFileSync(made("markup.h5")), (file) => {
    const [group, latin] = file.links().map((link) => link.name);
    assert.deepEqual(file.read(`${group}/records`).values, [{ [group]: -1, $array: "@x" }]);
    assert.equal(file.read(latin).values[0], 7n);
  });
});

test("a slice beyond 4 GiB takes only its own bytes", async () => {
  const descriptor = fs.openSync(made("large.h5"));
  let bytesRead = 0;
  const read = (offset, buffer) => (bytesRead += fs.readSync(descriptor, buffer, 0, buffer.length, offset));
  await using(
    { size: fs.fstatSync(descriptor).size, read, close: () => fs.closeSync(descriptor) },
    (file) => {
      assert.deepEqual(file.read("frames", "-1,2047,-2:").values, Uint32Array.of(4194302, 4194303));
      assert.deepEqual(file.read("after").values, BigInt64Array.of(4n, 5n, 6n));
    },
  );
  assert.ok(bytesRead < 100_000, `${bytesRead}`);
  assert.throws(() => fs.fstatSync(descriptor), { code: "EBADF" });
});

test("verify finds what the command finds", async (t) => {
  for (const name of [...FIXTURES, ...SAMPLES, damagedExample(t)]) {
    assert.deepEqual(await using(name, (file) => file.verify()), commandReport(name), name);
  }
});

test("verify finds what the command finds in files with a byte changed", async (t) => {
  const [changed, verdicts] = [path.join(scratch(t), "changed.h5"), new Set()];
  for (const name of ["fit/v7-0.20.0-one-d.fit.h5", "events/spec_flight_path_only.h5"]) {
    const sound = fs.readFileSync(inRepository("samples", name));
    for (let at = 3001; at < sound.length; at += 1499) {
      fs.writeFileSync(changed, sound.with(at, sound[at] ^ 0x55));
      const report = await using(changed, (file) => file.verify());
      assert.deepEqual(report, commandReport(changed), `${name} at ${at}`);
      verdicts.add(report.ok);
    }
  }
  assert.equal(verdicts.size, 2);
});

test("a fit's tables hold what libhdf5 reads", async () => {
  const name = inRepository("samples/fit/v7-0.20.0-all-types.fit.h5");
  const slot = "project/files/000000/slots/000001";
  const [fitted, r2] = await withLibhdf5(name, (it) => [
    it.get(`${slot}/fit`).value,
    it.get(`${slot}/metadata`).attrs.r2.value,
  ]);
  await using(name, (file) => {
    const fit = file.fits()[1];
    assert.deepEqual([file.kind, fit.fitType, fit.metrics.r2], ["fit-archive", "baseline", r2]);
    assert.deepEqual(
      file
        .fitTables(fit.id)
        .get("curves")
        .find((column) => column.name === "fit").values,
      fitted,
    );
  });
});

test("another file is opened only below the folder of the one that names it", async (t) => {
  const folder = scratch(t);
  fs.mkdirSync(path.join(folder, "inner"));
  for (const name of ["values.h5", "inner/values.h5", "inner/virtual.h5"])
    fs.copyFileSync(made(path.basename(name)), path.join(folder, name));
  const descriptors = fs.readdirSync("/proc/self/fd").length;
  await using(path.join(folder, "inner/virtual.h5"), (file) => {
    assert.equal(file.read("joined").values[1], 2n ** 53n + 1n);
    assert.throws(() => file.read("outside"), { code: "denied" });
  });
  assert.equal(fs.readdirSync("/proc/self/fd").length, descriptors);
  await using(fs.readFileSync(made("virtual.h5")), (file) =>
    assert.throws(() => file.read("joined"), { code: "unsupported" }),
  );
});

test("a mistake is an error with a code, and the file stays usable", async () => {
  await assert.rejects(
    openFile(inRepository("README.md")),
    (error) => error instanceof LabarcError && error.code === "not-hdf5",
  );
  await assert.rejects(openFile(inRepository("nothing.h5")), { code: "not-found" });
  await assert.rejects(openFile(5), { code: "invalid-input" });
  const file = await openFile(made("values.h5"));
  assert.throws(() => file.read("nothing"), { code: "not-found" });
  assert.throws(() => file.read("cube", "6"), { code: "invalid-input", message: /index 6 is outside/ });
  assert.deepEqual(file.info("cube"), { kind: "dataset", shape: [6, 50, 70], type: "i32" });
  file.close();
  assert.throws(() => file.info("cube"), /closed/);
});
