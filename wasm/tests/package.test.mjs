// The package as a user gets it: packed, installed elsewhere, and type-checked.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import http from "node:http";
import path from "node:path";
import { test } from "node:test";

import { launch } from "./browser.mjs";
import { inRepository, scratch } from "./support.mjs";

test("the example in the README compiles against the packed types, and runs", (t) => {
  const cwd = scratch(t);
  const run = (program, ...words) => execFileSync(program, words, { cwd, encoding: "utf8" }).trim();
  fs.writeFileSync(path.join(cwd, "package.json"), '{"type": "module"}');
  run("npm", "install", "--offline", "--no-audit", run("npm", "pack", "--silent", inRepository("wasm")));

  const [, example] = /```ts\n(.*?)```/s.exec(fs.readFileSync(inRepository("wasm/README.md"), "utf8"));
  const mistake = "// @ts-expect-error A path is text.\nexport const wrong = () => file.read(5);\n";
  fs.writeFileSync(path.join(cwd, "example.ts"), example + mistake);
  fs.copyFileSync(inRepository("examples/scan.h5"), path.join(cwd, "scan.h5"));
  run(
    "node",
    inRepository("wasm/node_modules/typescript/bin/tsc"),
    "--strict",
    "--module",
    "nodenext",
    "example.ts",
  );

  const promised = [...example.matchAll(/; \/\/ (.*)/g)].map(([, line]) => line);
  assert.ok(promised.length > 2);
  assert.deepEqual(run("node", "example.js").split("\n"), promised);
});

test("in a browser, a worker reads a Blob", async (t) => {
  const worker = `
    import { openFile } from "./web.js";
    const file = await openFile(await (await fetch("scan.h5")).blob());
    postMessage(file.read("/entry/sample/temperature").values[0]);`;
  const files = {
    "/": ["text/html", ""],
    "/worker.js": ["text/javascript", worker],
    "/web.js": ["text/javascript", fs.readFileSync(inRepository("wasm/package/web.js"))],
    "/hdf5.wasm": ["application/wasm", fs.readFileSync(inRepository("wasm/package/hdf5.wasm"))],
    "/scan.h5": ["application/x-hdf5", fs.readFileSync(inRepository("examples/scan.h5"))],
  };
  const server = http.createServer(({ url }, response) => {
    const [type, content] = files[url] ?? files["/"];
    response.writeHead(200, { "content-type": type }).end(content);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const browser = await launch();
  t.after(() => browser.close().then(() => server.close()));
  const page = await browser.newPage();
  await page.goto(`http://127.0.0.1:${server.address().port}/`);
  const answer = () =>
    new Promise((resolve, reject) => {
      const handlers = { onmessage: ({ data }) => resolve(data), onerror: ({ message }) => reject(message) };
      Object.assign(new Worker("worker.js", { type: "module" }), handlers);
    });
  assert.equal(await page.evaluate(answer), 295.2);
});
