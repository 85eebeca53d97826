// The built page in a headless browser, opened from `file://` and used as a person would.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { pathToFileURL } from "node:url";

import { chromium, firefox } from "playwright-core";

import { inRepository } from "./support.mjs";

const PAGE = pathToFileURL(inRepository("wasm/build/labarc.html")).href;

const which = (program) => execFileSync("which", [program], { encoding: "utf8" }).trim();

export const IS_FIREFOX = process.env.LABARC_BROWSER === "firefox";

/** It is only there to turn a hang into a failure. */
const PATIENCE_MS = 120_000;

/** Playwright does not tell of Firefox's downloads, so they are taken from this folder. */
const DOWNLOADS = path.join(os.tmpdir(), `labarc-downloads-${process.pid}`);

async function takeDownload() {
  for (const start = Date.now(); Date.now() - start < PATIENCE_MS; await sleep(50)) {
    // Until a download is whole, its file is empty, and the bytes go into one that ends in `.part`.
    const [name, ...others] = fs.readdirSync(DOWNLOADS);
    if (name === undefined || name.endsWith(".part") || others.length > 0) continue;
    const bytes = fs.readFileSync(path.join(DOWNLOADS, name));
    if (bytes.length === 0) continue;
    fs.rmSync(path.join(DOWNLOADS, name));
    return bytes;
  }
  throw new Error("nothing was downloaded");
}

/** Firefox's protocol cannot pick a folder, so the input gets the files that its dialog would give. */
async function handOverFolder(input, folder) {
  const files = fs
    .readdirSync(folder, { recursive: true })
    .filter((name) => fs.statSync(path.join(folder, name)).isFile())
    .map((name) => [`${path.basename(folder)}/${name}`, fs.readFileSync(path.join(folder, name), "base64")]);
  await input.evaluate((element, files) => {
    const picked = files.map(([name, base64]) => {
      const file = new File([Uint8Array.fromBase64(base64)], name.split("/").at(-1));
      return Object.defineProperty(file, "webkitRelativePath", { value: name });
    });
    Object.defineProperty(element, "files", { value: picked, configurable: true });
    element.dispatchEvent(new Event("change"));
  }, files);
}

export function launch() {
  // This channel drives an ordinary Firefox, and not Playwright's own build. Playwright 1.66 sends it a command
  // that Firefox 157 does not know, so an older one is pinned.
  if (IS_FIREFOX) {
    fs.mkdirSync(DOWNLOADS, { recursive: true });
    process.on("exit", () => fs.rmSync(DOWNLOADS, { recursive: true, force: true }));
    return firefox.launch({
      channel: "moz-firefox",
      executablePath: which("firefox-esr"),
      downloadsPath: DOWNLOADS,
      // A test cannot choose the system's colours here, so they are dark for all.
      firefoxUserPrefs: { "ui.systemUsesDarkTheme": 1 },
    });
  }
  const executablePath = process.env.CHROMIUM ?? which("chromium");
  return chromium.launch({ executablePath, args: ["--disable-gpu", "--disable-quic"] });
}

export class Visit {
  /** Every request for anything but the page and its blobs, and every uncaught error or complaint. */
  mishaps = [];

  static async start(browser, options = {}) {
    const visit = new Visit();
    const context = await browser.newContext({ viewport: { width: 1280, height: 800 }, ...options });
    const page = (visit.page = await context.newPage());
    page.setDefaultTimeout(PATIENCE_MS);
    context.on("request", (request) => {
      if (request.url() !== PAGE && !/^(blob|data):/.test(request.url())) visit.mishaps.push(request.url());
    });
    page.on("pageerror", (error) => visit.mishaps.push(error.stack));
    page.on("console", (message) => message.type() === "error" && visit.mishaps.push(message.text()));
    await page.goto(PAGE);
    return visit;
  }

  async end() {
    await this.page.context().close();
    assert.deepEqual(this.mishaps, []);
  }

  /** Waits until nothing has been at work for some frames. */
  async settle() {
    await this.page.evaluate(async () => {
      for (let calm = 0; calm < 5; calm++) {
        await new Promise(requestAnimationFrame);
        if (document.body.ariaBusy === "true" || document.querySelector(".stale")) calm = 0;
      }
    });
  }

  async open(...paths) {
    const isFolder = fs.statSync(paths[0]).isDirectory();
    const input = this.page.locator("input[type=file]").nth(Number(isFolder));
    await (isFolder && IS_FIREFOX ? handOverFolder(input, paths[0]) : input.setInputFiles(paths));
    await this.page.locator("nav [role=tab], .welcome .notice, .choices").first().waitFor();
    await this.settle();
  }

  async click(role, name, within = this.page) {
    await within.getByRole(role, { name, exact: true }).first().click();
    await this.settle();
  }

  async type(label, text) {
    const input = this.page.getByLabel(label, { exact: true });
    // In Firefox, Playwright would type a number after the one that is there.
    if (IS_FIREFOX) await input.evaluate((element) => (element.value = ""));
    await input.fill(String(text));
    await input.dispatchEvent("change");
    await this.settle();
  }

  async choose(label, option) {
    await this.page.getByRole("combobox", { name: label, exact: true }).selectOption({ label: option });
    await this.settle();
  }

  async press(...keys) {
    for (const key of keys) {
      await this.page.keyboard.press(key);
      await this.settle();
    }
  }

  figure(name) {
    return this.page.getByRole("figure", { name, exact: true });
  }

  /** The place on the screen of a point in a plot, given as fractions from its top left. */
  async place(name, [x, y]) {
    const area = this.figure(name).locator(".u-over");
    await area.scrollIntoViewIfNeeded();
    const box = await area.boundingBox();
    return [box.x + x * box.width, box.y + y * box.height];
  }

  /** The values that pointing there shows. */
  async point(name, at) {
    await this.page.mouse.move(...(await this.place(name, at)));
    await this.settle();
    return this.figure(name).locator(".readout b").allTextContents();
  }

  async drag(name, from, to) {
    await this.point(name, from);
    await this.page.mouse.down();
    await this.page.mouse.move(...(await this.place(name, to)), { steps: 3 });
    await this.page.mouse.up();
    await this.settle();
  }

  rows(table) {
    const rows = this.page.getByRole("table", { name: table, exact: true }).first().locator("tbody tr");
    return rows.evaluateAll((all) =>
      all.map((row) => Array.from(row.querySelectorAll("td"), (cell) => cell.textContent)),
    );
  }

  text(selector = "main") {
    return this.page.locator(selector).first().innerText();
  }

  async download(format, within = this.page) {
    if (IS_FIREFOX) return this.click("button", format, within).then(takeDownload);
    const [download] = await Promise.all([
      this.page.waitForEvent("download"),
      this.click("button", format, within),
    ]);
    return fs.readFileSync(await download.path());
  }

  /** The columns of a figure's CSV, by their headings. */
  async numbers(name) {
    const [headings, ...rows] = String(await this.download("CSV", this.figure(name)))
      .trim()
      .split("\n")
      .map((line) => line.split(","));
    return Object.fromEntries(
      headings.map((heading, column) => [heading, rows.map((row) => Number(row[column]))]),
    );
  }
}

/** Makes a `test` that gives each test a fresh page, and fails it on any mishap. */
export function pageTests({ test, before, after }) {
  let browser;
  before(async () => (browser = await launch()));
  after(() => browser.close());
  return (name, use, options) =>
    test(name, async (context) => {
      const visit = await Visit.start(browser, options);
      await use(visit, context).finally(() => visit.end());
    });
}
