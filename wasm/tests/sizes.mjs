// The sizes of the optimised build. The quick build is larger, so `npm test` leaves this file out.

import assert from "node:assert/strict";
import fs from "node:fs";
import { test } from "node:test";
import { gzipSync } from "node:zlib";

import { inRepository } from "./support.mjs";

test("the module is under 800 kB gzipped", () => {
  const { length } = gzipSync(fs.readFileSync(inRepository("wasm/package/hdf5.wasm")), { level: 9 });
  assert.ok(length < 800_000, `${length}`);
});
