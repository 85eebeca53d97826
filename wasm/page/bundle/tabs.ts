// The views of a run bundle.

import type { BundleRequests } from "../../lib/protocol.js";
import type { Engine } from "../engine.js";
import { type Content, facts, h, section } from "../ui/dom.js";
import { bytes, grouped, rounded } from "../ui/format.js";
import { Panel, type View, notice } from "../ui/panel.js";
import { table } from "../ui/table.js";
import type { Tab } from "../ui/tabs.js";
import { verifyView, warnings } from "../verify.js";
import { channelsView } from "./channels.js";
import { journal, searchable, tablesView } from "./tables.js";

export type BundleEngine = Engine<BundleRequests>;

type FileSize = [path: string, size: number];

export function bundleTabs(engine: BundleEngine, files: FileSize[]): Tab[] {
  // Reading finds the damage that it goes around, so the warnings are asked for last.
  const page =
    (view: View): View =>
    async (signal) => {
      const content = await view(signal);
      return h(
        "div",
        { className: "page" },
        new Panel(signal).show((signal) => warnings(engine, signal)),
        content,
      );
    };
  const size = files.reduce((sum, [, size]) => sum + size, 0);
  return [
    ["Summary", page((signal) => summary(engine, files, signal))],
    ["Channels", page(channelsView(engine))],
    ["Events", page((signal) => journal(engine, "events", signal))],
    ["Status", page((signal) => journal(engine, "status", signal))],
    ["Log", page(async (signal) => searchable("log", await engine.call("log", {}, signal), signal))],
    ["Tables", page(tablesView(engine))],
    // Tables are read once to be hashed, and once to be checked.
    ["Verify", verifyView(engine, 2 * size)],
  ];
}

async function summary(engine: BundleEngine, files: FileSize[], signal: AbortSignal): Promise<Content> {
  const run = await engine.call("summary", {}, signal);
  const isSealed = files.some(([path]) => path === "manifest.sha256");
  const advice = "It is still being written, or its writer died; then “labarc bundle finalize” recovers it.";
  const sizes = files.toSorted(([a], [b]) => (a < b ? -1 : 1)).map(([path, size]) => [path, bytes(size)]);
  const cameraHeadings = ["Camera", "Kind", "Model", "Video", "Failure"];
  const cards = [
    section("Run", facts(run.facts)),
    section(
      "Channels",
      new Panel(signal).show((signal) => channels(engine, signal)),
    ),
    section(
      "Tables",
      new Panel(signal).show((signal) => tables(engine, run.tables, signal)),
    ),
    run.cameras.length > 0 && section("Cameras", table("Cameras", cameraHeadings, run.cameras)),
    section("Files", table("Files", ["Path", ">Size"], sizes)),
  ];
  return [
    !isSealed && notice("warning", `This bundle is not sealed. ${advice}`),
    h("div", { className: "cards" }, cards),
  ];
}

async function channels(engine: BundleEngine, signal: AbortSignal): Promise<Content> {
  const rows = (await engine.call("channels", {}, signal)).map(
    ({ name, range, units, rows, nanRows, flaggedRows }) => {
      const notes = [
        nanRows > 0 && `${grouped(nanRows)} NaN`,
        flaggedRows > 0 && `${grouped(flaggedRows)} not ok`,
      ];
      return [
        name,
        range?.map((end) => rounded(end)).join(" to "),
        units.join(", "),
        grouped(rows),
        notes.filter(Boolean).join(", "),
      ];
    },
  );
  if (rows.length === 0) return h("p", { className: "dim" }, "The run has no readings.");
  return table("Channels", ["Channel", ">Range", "Unit", ">Rows", "Notes"], rows);
}

async function tables(engine: BundleEngine, all: [string, string][], signal: AbortSignal): Promise<Content> {
  const unreadable = (error: Error) => h("span", { className: "broken", title: error.message }, "unreadable");
  const row = async ([name, path]: [string, string]) => [
    name,
    await engine.call("count", { table: name }, signal).then(grouped, unreadable),
    h("span", { className: "dim" }, path),
  ];
  return table("Tables", ["Table", ">Rows", "File"], await Promise.all(all.map(row)));
}
