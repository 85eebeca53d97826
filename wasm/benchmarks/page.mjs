// Times the page on a file of 5 GiB, and watches the memory of the process that runs it. Linux only.
// Usage: node page.mjs FOLDER, where conformance/generators/make_page_files.py has written its files.

import fs from "node:fs";
import path from "node:path";

import { Visit, launch } from "../tests/browser.mjs";

const browser = await launch();
const session = await browser.newBrowserCDPSession();

/** The workers are threads of the page's process. Its libraries, which other processes share, are left out. */
async function watchMemory() {
  const { processInfo } = await session.send("SystemInfo.getProcessInfo");
  const statuses = processInfo
    .filter(({ type }) => type === "renderer")
    .map(({ id }) => `/proc/${id}/status`);
  const own = (status) =>
    [...fs.readFileSync(status, "utf8").matchAll(/Rss(?:Anon|Shmem):\s+(\d+)/g)].reduce(
      (sum, [, kB]) => sum + kB * 1024,
      0,
    );
  let peak = 0;
  const timer = setInterval(() => (peak = Math.max(peak, ...statuses.filter(fs.existsSync).map(own))), 10);
  return () => {
    clearInterval(timer);
    return peak;
  };
}

async function measure(name, work) {
  const [peak, start] = [await watchMemory(), performance.now()];
  await work();
  console.log(
    `| ${name} | ${((performance.now() - start) / 1000).toFixed(2)} s | ${Math.round(peak() / 1e6)} MB |`,
  );
}

console.log("| Step | Time | Peak memory |\n|---|---|---|");
let visit = await Visit.start(browser);
await measure("Show the tree of the 5 GiB file", () => visit.open(path.resolve(process.argv[2], "large.h5")));
await measure("Show a frame of 2048 by 2048", () => visit.click("treeitem", "frames"));
await measure("Step through 30 more", async () => {
  for (let frame = 300; frame < 330; frame++) await visit.type("axis 0 index", frame);
});
await measure("Show the plane across all frames", () => visit.choose("Y", "axis 0"));
await measure("Verify it", () => visit.click("tab", "Verify"));
await visit.end();

visit = await Visit.start(browser);
await visit.open(path.resolve(process.argv[2], "many.h5"));
await measure("Open a group of 100,000 links", () => visit.click("treeitem", "links"));
await measure("Search them", () => visit.type("Search paths", "05432"));
await visit.end();
await browser.close();
