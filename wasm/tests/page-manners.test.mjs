// What the page promises whatever the file: no network, no markup, no dead end.

import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import * as runner from "node:test";

import { IS_FIREFOX, pageTests } from "./browser.mjs";
import { SEALED, commandReport, damagedExample, inRepository, made, scratch } from "./support.mjs";

const test = pageTests(runner);
const MARKUP = '<img src=x onerror="document.title=1"><b>bold';

test("the policy allows no source but the page itself", async (visit) => {
  const policy = await visit.page.locator("meta[http-equiv=Content-Security-Policy]").getAttribute("content");
  assert.match(policy, /^default-src 'none'; /);
  const sources = policy.split("; ").flatMap((rule) => rule.split(" ").slice(1));
  assert.deepEqual(
    sources.filter((it) => !/^('none'|'sha256-.*'|'wasm-unsafe-eval'|blob:|data:)$/.test(it)),
    [],
  );
  // Even an address that needs no network is refused.
  await assert.rejects(visit.page.evaluate(() => fetch("data:,x")));
  await visit.settle();
  assert.match(visit.mishaps.splice(0).join(), /Content.Security.Policy/);
});

test(
  "every view of every example opens without a complaint, and fits a narrow window",
  async (visit) => {
    for (const example of ["NeXus scan", "Fit archive", "Neutron events", "Run bundle"]) {
      await visit.page.reload();
      await visit.click("button", example);
      const tabs = await visit.page.locator("nav [role=tab]").allTextContents();
      assert.ok(tabs.length >= 2, example);
      for (const tab of tabs) {
        await visit.click("tab", tab);
        assert.deepEqual(await visit.page.getByRole("alert").allTextContents(), [], `${example}: ${tab}`);
        const overflows = () =>
          [document.documentElement, document.querySelector(".page")].map(
            (it) => it.scrollWidth > it.clientWidth,
          );
        assert.deepEqual(await visit.page.evaluate(overflows), [false, false], `${example}: ${tab}`);
      }
      assert.match(await visit.text(), /^Passed/);
    }
  },
  { viewport: { width: 400, height: 800 } },
);

test("the bundle module is unpacked only for a bundle", async (visit) => {
  await visit.page.evaluate(() => {
    const element = document.querySelector("script[data-group=bundle]");
    const text = element.textContent;
    Object.defineProperty(element, "textContent", {
      get() {
        window.isUnpacked = true;
        return text;
      },
    });
  });
  await visit.click("button", "Fit archive");
  assert.equal(await visit.page.evaluate(() => window.isUnpacked), undefined);
  await visit.open(inRepository("samples/bundles", SEALED));
  assert.equal(await visit.page.evaluate(() => window.isUnpacked), true);
});

test("names and values from a file are only ever text", async (visit, t) => {
  const file = path.join(scratch(t), `${MARKUP}.h5`);
  fs.copyFileSync(made("markup.h5"), file);
  await visit.open(file);
  const assertNoMarkup = async () => {
    assert.equal(await visit.page.locator("img, main script, b:text-is('bold')").count(), 0);
    assert.equal(await visit.page.title(), `${MARKUP}.h5 – labarc`);
  };
  await visit.click("treeitem", MARKUP);
  assert.deepEqual((await visit.rows("Attributes"))[0], [
    MARKUP,
    "</script><script>document.title=1</script>",
    "str",
  ]);
  await assertNoMarkup();
  await visit.click("treeitem", "line");
  await visit.point("line", [0.5, 0.5]);
  assert.ok((await visit.text(".readout")).includes(MARKUP));
  await assertNoMarkup();
  await visit.click("treeitem", "text");
  assert.deepEqual((await visit.rows("text")).flat(), [MARKUP, "=1+1", 'a,"b"', "\\u{1b}[31m\\u{202e}right"]);
  assert.deepEqual(
    String(await visit.download("CSV"))
      .split("\n")
      .slice(2, 4),
    ["'=1+1", '"a,""b"""'],
  );
  await visit.click("treeitem", "records");
  assert.equal(String(await visit.download("CSV")).split("\n")[1], "-1,'@x");
  await assertNoMarkup();
  await visit.click("treeitem", "choice");
  assert.equal(String(await visit.download("CSV")), "choice\n'=A1\n-2\n");
  await visit.click("treeitem", "caf\\xe9");
  assert.equal(await visit.text(".scalar"), "7");
});

test("a bad file gives a message, and the page goes on", async (visit, t) => {
  await visit.open(inRepository("README.md"));
  assert.match(await visit.text("[role=alert]"), /README.md cannot be opened: this is not an HDF5 file/);
  const damaged = damagedExample(t);
  await visit.open(damaged);
  await visit.click("treeitem", "frames");
  assert.match(await visit.text("[role=alert]"), /frames: .*at byte \d+/);
  await visit.type("axis 0 index", 1);
  assert.equal((await visit.point("frames", [0.5, 0.5])).length, 3);
  await visit.click("tab", "Verify");
  assert.match(await visit.text(), /^Failed with 1 error/);
  const expected = commandReport(damaged).findings.map(({ severity, object, message, code }) => [
    severity,
    object,
    message,
    code,
  ]);
  assert.deepEqual(await visit.rows("findings"), expected);
});

// Only Chromium has a protocol for dropping files.
if (!IS_FIREFOX)
  test("a file and a folder can be dropped", async (visit) => {
    const session = await visit.page.context().newCDPSession(visit.page);
    for (const [file, kind] of [
      ["examples/scan.h5", "HDF5 file"],
      [`samples/bundles/${SEALED}`, "Run bundle"],
    ]) {
      const data = { items: [], files: [inRepository(file)], dragOperationsMask: 1 };
      for (const type of ["dragEnter", "dragOver", "drop"]) {
        await visit.settle();
        await session.send("Input.dispatchDragEvent", { type, x: 600, y: 400, data });
      }
      await visit.page
        .locator("header .badge", { hasText: kind })
        .or(visit.page.getByRole("alert"))
        .waitFor();
      assert.equal(await visit.text("header .badge, [role=alert]"), kind);
    }
  });

test("the keyboard alone reaches a value in a plot", async (visit) => {
  const tabTo = async (selector) => {
    for (
      let presses = 0;
      !(await visit.page.evaluate((it) => document.activeElement.matches(it), selector));
      presses++
    ) {
      assert.ok(presses < 30, selector);
      await visit.page.keyboard.press("Tab");
    }
  };
  await tabTo(".welcome > .row > button");
  await visit.press("Enter");
  await tabTo(".tree");
  await visit.press("ArrowLeft", "ArrowDown");
  assert.equal(await visit.text("h2"), "/entry/frames");
  await tabTo("input[type=range]");
  await visit.press("ArrowRight");
  await tabTo(".plot");
  await visit.press("+", "ArrowRight");
  assert.match(await visit.text(".readout"), /axis 2\s+3\d\s+axis 1\s+2\d\s+frames \(counts\)\s+\d+/);
  assert.ok(await visit.page.getByRole("button", { name: "Reset zoom" }).isVisible());
});

test(
  "it is dark where the system is, until the user says otherwise",
  async (visit) => {
    const background = () => visit.page.evaluate(() => getComputedStyle(document.body).backgroundColor);
    assert.equal(await background(), "rgb(20, 23, 28)");
    await visit.click("button", "Light or dark");
    assert.equal(await background(), "rgb(255, 255, 255)");
  },
  { colorScheme: "dark" },
);
