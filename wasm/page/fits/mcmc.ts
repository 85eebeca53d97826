// The samples of a Markov chain: the distribution of each parameter, and of any two together.

import type { Column } from "../../lib/types.js";
import { padded } from "../plots/axes.js";
import { Coordinates, extentOf, floats } from "../plots/coordinates.js";
import { HeatMap, fromMemory } from "../plots/heatmap.js";
import { LinePlot, type Marker } from "../plots/lines.js";
import { type Content, h, section, select } from "../ui/dom.js";
import { clamp, count, rounded } from "../ui/format.js";
import { Panel } from "../ui/panel.js";
import { Estimates } from "./parameters.js";

interface Binned {
  bins: Coordinates;
  /** The bin of each sample, or -1 for one that is not finite. */
  places: Int32Array;
}

function binned({ name, values }: Column): Binned {
  const samples = floats(values);
  const [low, high] = padded(extentOf([samples]), false, 0);
  const length = clamp(Math.round(Math.sqrt(samples.length)), 5, 60);
  const edges = Float64Array.from({ length: length + 1 }, (_, at) => low + ((high - low) * at) / length);
  const place = (value: number) =>
    Number.isFinite(value) ? Math.min(length - 1, Math.floor(((value - low) / (high - low)) * length)) : -1;
  return { bins: new Coordinates(name, length, edges), places: new Int32Array(samples.map(place)) };
}

export function distributions(chain: Column[], columns: Column[], signal: AbortSignal): Content {
  const [estimates, all] = [new Estimates(columns), chain.map(binned)];
  const [width] = estimates.widths("mcmc");
  const lines = `The solid line is the best fit${width ? `, and the shade the ${width}σ interval` : ""}.`;
  return [
    h("p", { className: "dim" }, `${count(chain[0]!.values.length, "sample")}. ${lines}`),
    h(
      "div",
      { className: "gallery" },
      all.map((one) => histogram(one, estimates, signal)),
      all.length > 1 && pair(all, signal),
    ),
  ];
}

function histogram({ bins, places }: Binned, estimates: Estimates, signal: AbortSignal): Content {
  const y = new Uint32Array(bins.length);
  for (const place of places) if (place >= 0) y[place]!++;
  const x = Float64Array.from(y, (_, at) => bins.centre(at));
  const xText = (at: number) => `${rounded(bins.edge(at))} to ${rounded(bins.edge(at + 1))}`;
  const [parameter, [width]] = [estimates.names.indexOf(bins.label), estimates.widths("mcmc")];
  const [best, low, high] = ["value", `mcmc_low_${width}`, `mcmc_high_${width}`].map((column) =>
    parameter < 0 ? null : estimates.get(column, parameter),
  );
  const markers: Marker[] =
    typeof best === "number" ? [{ x: best, label: `best fit ${best}`, colour: "series-1" }] : [];
  const plot = new LinePlot(
    {
      name: bins.label,
      title: bins.label,
      xLabel: bins.label,
      yLabel: "samples",
      height: 200,
      scale: "counts",
      xRange: padded(bins.extent(), false, 0.02),
      load: () => ({ series: [{ label: "samples", x, y, style: "steps", xText }] }),
      markers: () => markers,
      selection: () => (typeof low === "number" && typeof high === "number" ? [low, high] : undefined),
    },
    signal,
  );
  return plot.element;
}

function pair(all: Binned[], signal: AbortSignal): Content {
  const [panel, chosen] = [new Panel(signal), [0, 1]];
  const show = () =>
    panel.show((signal) => {
      const [x, y] = chosen.map((index) => all[index]!) as [Binned, Binned];
      const counts = new Uint32Array(x.bins.length * y.bins.length);
      x.places.forEach((column, at) => {
        if (column >= 0 && y.places[at]! >= 0) counts[y.places[at]! * x.bins.length + column]!++;
      });
      const frame = { name: "joint distribution", x: x.bins, y: y.bins, zLabel: "samples", height: 260 };
      return new HeatMap(
        { ...frame, load: (rows, columns) => fromMemory(counts, x.bins.length, rows, columns) },
        signal,
      ).element;
    });
  const menus = ["X", "Y"].map((role, place) =>
    select(
      role,
      all.map(({ bins }) => bins.label),
      place,
      (index) => {
        chosen[place] = index;
        show();
      },
    ),
  );
  return section("Two together", h("div", { className: "row" }, menus), show());
}
