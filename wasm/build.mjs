// Makes the npm package in package/ and the page in build/, from the modules that `build-modules` compiled.

import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import fs from "node:fs";
import path from "node:path";
import { fileURLToPath } from "node:url";
import { gzipSync } from "node:zlib";

import * as esbuild from "esbuild";

process.chdir(fileURLToPath(new URL(".", import.meta.url)));

const MODULES = ["hdf5", "bundle"];
const EXAMPLES = {
  hdf5: "../examples/scan.h5",
  fits: "../samples/fit/v7-0.20.0-all-types.fit.h5",
  neutrons: "../samples/events/rustpix_hits.h5",
  bundle: "../samples/bundles/2026-06-01_091500_PMMA-001",
};

/** wasm-bindgen's script keeps its instance in a variable, so each call of this function gives a new one. */
const glue = {
  name: "glue",
  setup(build) {
    build.onResolve({ filter: /^glue:/ }, (found) => ({ path: found.path.slice(5), namespace: "glue" }));
    build.onLoad({ filter: /./, namespace: "glue" }, (found) => ({
      contents: `export default (host) => { ${fs.readFileSync(`build/${found.path}.js`)}; return wasm_bindgen; }`,
    }));
  },
};
const options = { bundle: true, target: "es2022", plugins: [glue], logLevel: "warning" };

async function buildPackage() {
  fs.rmSync("package", { recursive: true, force: true });
  const entryPoints = ["lib/node.ts", "lib/web.ts"];
  await esbuild.build({ ...options, entryPoints, format: "esm", external: ["node:*"], outdir: "package" });
  execFileSync(process.execPath, ["node_modules/typescript/bin/tsc", "-p", "tsconfig.package.json"], {
    stdio: "inherit",
  });
  for (const name of MODULES) fs.copyFileSync(`build/${name}_bg.wasm`, `package/${name}.wasm`);
  for (const name of ["LICENSE-APACHE", "LICENSE-MIT"]) fs.copyFileSync(`../${name}`, `package/${name}`);
}

async function minified(entry) {
  const built = await esbuild.build({ ...options, entryPoints: [entry], minify: true, write: false });
  return built.outputFiles[0].text;
}

/** Data that the browser does not look at until `page/embedded.ts` unpacks it. */
function embedded(group, name, bytes) {
  const text = gzipSync(bytes, { level: 9 }).toString("base64");
  return `<script type="application/gzip" data-group="${group}" data-name="${name}">${text}</script>`;
}

function example([name, place]) {
  const inside = fs.statSync(place).isFile() ? [""] : fs.readdirSync(place, { recursive: true }).sort();
  const files = inside
    .map((file) => path.posix.join(place, file))
    .filter((file) => fs.statSync(file).isFile());
  const named = (file) => path.posix.relative(path.posix.dirname(place), file);
  return files.map((file) => embedded(`example-${name}`, named(file), fs.readFileSync(file)));
}

async function buildPage() {
  const [script, worker, style] = await Promise.all(
    ["page/main.ts", "page/worker.ts", "page/styles/main.css"].map(minified),
  );
  const hash = (text) => `'sha256-${createHash("sha256").update(text).digest("base64")}'`;
  const data = [
    embedded("worker", "worker.js", worker),
    ...MODULES.map((name) => embedded(name, `${name}.wasm`, fs.readFileSync(`build/${name}_bg.wasm`))),
    ...Object.entries(EXAMPLES).flatMap(example),
  ];
  const parts = {
    POLICY: [
      "default-src 'none'",
      `script-src ${hash(script)} 'wasm-unsafe-eval'`,
      `style-src ${hash(style)}`,
      "worker-src blob:",
      "img-src data:",
      "base-uri 'none'",
      "form-action 'none'",
    ].join("; "),
    NOTICE: `<!-- This page includes uPlot.\n\n${fs.readFileSync("node_modules/uplot/LICENSE")} -->`,
    STYLE: `<style>${style}</style>`,
    SCRIPTS: `${data.join("\n")}\n<script>${script}</script>`,
  };
  const template = fs.readFileSync("page/index.html", "utf8");
  fs.writeFileSync(
    "build/labarc.html",
    template.replace(/\{\{(\w+)\}\}/g, (_, name) => parts[name]),
  );
}

const steps = { package: buildPackage, page: buildPage };
for (const name of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(steps)) await steps[name]();
