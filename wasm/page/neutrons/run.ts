// What a NeXus file tells about its run, and a plot of any of its logs.

import type { RunOverview } from "../../lib/protocol.js";
import { datasetView } from "../hdf5/dataset.js";
import { nxLog } from "../hdf5/log.js";
import type { Hdf5Engine } from "../hdf5/paths.js";
import { type Content, button, facts, fill, h, section } from "../ui/dom.js";
import { count, grouped, nameText } from "../ui/format.js";
import { Panel, type View } from "../ui/panel.js";
import { table } from "../ui/table.js";
import { warnings } from "../verify.js";

const SHOWN_LOGS = 300;

export function runView(engine: Hdf5Engine): View {
  return async (signal) => {
    const run = await engine.call("run", {}, signal);
    if (!run) return h("p", { className: "page dim" }, "The file has no NeXus entry.");
    const banks = run.banks.map(([path, events]) => [nameText(path), grouped(events)]);
    const cards = [
      run.facts.length > 0 && section("Run", facts(run.facts)),
      banks.length > 0 &&
        section(
          "Events",
          h("div", { className: "short-list" }, table("Events", ["Group", ">Events"], banks)),
        ),
    ];
    return h(
      "div",
      { className: "page" },
      h("div", { className: "cards" }, cards),
      run.logs.length > 0 && section(count(run.logs.length, "log"), logs(engine, run.logs, signal)),
    );
  };
}

/** The list of the logs, beside the one that is chosen. */
function logs(engine: Hdf5Engine, all: RunOverview["logs"], signal: AbortSignal): Content {
  const [list, plot] = [h("div", { className: "short-list" }), new Panel(signal)];
  const memory = {};
  const show = (path: string) =>
    plot.show(async (signal) => {
      const doubts = new Panel(signal);
      const afterRead = () => doubts.show((signal) => warnings(engine, signal));
      const values = await datasetView(engine, await nxLog(engine, path, signal), memory, afterRead, signal);
      return [
        h("h4", { className: "path" }, nameText(path)),
        doubts.element,
        h("div", { className: "stack values" }, values),
      ];
    });
  const start = sharedFolder(all.map(([path]) => path)).length;
  const filter = (text: string) => {
    const found = all.filter(([path]) => path.toLowerCase().includes(text.toLowerCase(), start));
    const rows = found
      .slice(0, SHOWN_LOGS)
      .map(([path, times, units]) => [
        button(nameText(path.slice(start)), () => show(path), "link"),
        grouped(times),
        units,
      ]);
    const more = found.length - rows.length;
    fill(
      list,
      table("Logs", ["Log", ">Times", "Unit"], rows),
      more > 0 && h("p", { className: "dim" }, `and ${more} more`),
    );
  };
  const search = h("input", {
    type: "search",
    placeholder: "Filter",
    ariaLabel: "Filter the logs",
    oninput: () => filter(search.value),
  });
  filter("");
  const first = all.find(([path]) => path.endsWith("/proton_charge")) ?? all.find(([, times]) => times > 1);
  return h(
    "div",
    { className: "logs" },
    h("div", { className: "stack" }, search, list),
    show((first ?? all[0]!)[0]),
  );
}

/** The path, with its last slash, of the deepest group that holds all of these. */
function sharedFolder(paths: string[]): string {
  let folder = paths[0]!;
  do folder = folder.slice(0, folder.lastIndexOf("/", folder.length - 2) + 1);
  while (folder.length > 1 && !paths.every((path) => path.startsWith(folder)));
  return folder;
}
