// One fit: its curves, its parameters and how well they are known.

import type { FitLine, FitTables } from "../../lib/protocol.js";
import type { Column } from "../../lib/types.js";
import type { Hdf5Engine } from "../hdf5/paths.js";
import { type Content, h, pairs, section, select } from "../ui/dom.js";
import { rounded } from "../ui/format.js";
import { Panel, type View } from "../ui/panel.js";
import { gridOf } from "../ui/table.js";
import { type Tab, tabs } from "../ui/tabs.js";
import { Curves } from "./curves.js";
import { distributions } from "./mcmc.js";
import { againstTime, parameters } from "./parameters.js";

export function fitView(engine: Hdf5Engine, fits: FitLine[], index: number, memory: { name?: string }): View {
  return async (signal) => {
    const fit = fits[index]!;
    const loaded = await engine.call("fit", { index }, signal);
    const [tables, curves] = [new Map(loaded.tables), curvesOf(loaded)];
    const shares = fits.flatMap((other, at) => (other.jointRef === fit.id ? [at] : []));
    const chain = tables.get("mcmc_flatchain");

    const all: Tab[] = [];
    if (curves?.time) all.push(["Maps", (signal) => curves.maps(signal)]);
    if (curves) all.push([curves.time ? "Slices" : "Spectrum", (signal) => curves.spectrum(signal)]);
    if (shares.length > 0)
      all.push(["Maps", (signal) => shares.map((at) => share(engine, fits[at]!, at, signal))]);
    if (fit.fitType === "sbs") all.push(["Against time", (signal) => againstTime(loaded.estimates, signal)]);
    all.push(["Parameters", (signal) => parameters(loaded.estimates, tables.get("correl"), signal)]);
    if (chain?.[0]?.values.length)
      all.push(["MCMC", (signal) => distributions(chain, loaded.estimates, signal)]);
    all.push(["Tables", (signal) => anyTable(loaded.tables, signal)]);
    const { bar, panel } = tabs(all, signal, memory);

    const metrics = fit.metrics.filter(([, value]) => !Number.isNaN(value));
    return h(
      "div",
      { className: "page" },
      h(
        "div",
        { className: "row" },
        h("h2", {}, `${fit.model} on ${fit.files.join(" + ")}`),
        h("span", { className: "badge" }, fit.kind),
      ),
      pairs(
        "Fit",
        fit.facts.map(([label, lines]) => [label, lines.join(", ")]),
      ),
      pairs(
        "Metrics",
        metrics.map(([name, value]) => [name, rounded(value), String(value)]),
      ),
      bar,
      panel,
    );
  };
}

function curvesOf({ tables, width }: FitTables): Curves | undefined {
  const columns = new Map(tables).get("curves");
  return columns && width ? new Curves(columns, width) : undefined;
}

/** A joint fit keeps its curves in each file's share. */
function share(engine: Hdf5Engine, fit: FitLine, index: number, signal: AbortSignal): Content {
  const maps: View = async (signal) => curvesOf(await engine.call("fit", { index }, signal))?.maps(signal);
  return section(fit.files.join(), new Panel(signal).show(maps));
}

function anyTable(tables: [string, Column[]][], signal: AbortSignal): Content {
  const panel = new Panel(signal, h("div", { className: "stack grow" }));
  const show = (index: number) => panel.show((signal) => gridOf(...tables[index]!, signal));
  return [
    select(
      "Table",
      tables.map(([name]) => name),
      0,
      show,
    ),
    show(0),
  ];
}
