// Observed, fit and residual: as spectra, and as maps over time and energy.

import type { Column, NumberArray } from "../../lib/types.js";
import { padded } from "../plots/axes.js";
import { Coordinates, extentOf, floats } from "../plots/coordinates.js";
import { type Figure, linked } from "../plots/figure.js";
import { HeatMap, type HeatMapOptions, fromMemory } from "../plots/heatmap.js";
import { LinePlot } from "../plots/lines.js";
import type { Series } from "../plots/series.js";
import { type Content, h, slider } from "../ui/dom.js";
import { find } from "../ui/table.js";

const COMPONENT = "component_";

export class Curves {
  readonly time: Coordinates | undefined;
  private readonly energy: Coordinates;
  private row = 0;

  /** `columns` have a row for each point, with `width` energies at each time. */
  constructor(
    private readonly columns: Column[],
    private readonly width: number,
  ) {
    this.energy = new Coordinates("energy", width, this.column("energy")!.slice(0, width));
    const times = (this.column("time") as Float64Array | undefined)?.filter((_, at) => at % width === 0);
    this.time = times && new Coordinates("time", times.length, times);
  }

  private column(name: string): NumberArray | undefined {
    return find(this.columns, name) as NumberArray | undefined;
  }

  private spectrumOf(name: string): NumberArray | undefined {
    return this.column(name)?.subarray(this.row * this.width, (this.row + 1) * this.width);
  }

  spectrum(signal: AbortSignal): Content {
    const x = floats(this.energy.values!);
    const series = (name: string, more: Partial<Series>): Series => {
      return { label: name, x, y: this.spectrumOf(name)!, xText: (at) => this.energy.text(at), ...more };
    };
    const components = this.columns.map(({ name }) => name).filter((name) => name.startsWith(COMPONENT));
    const curves = () => {
      const sigma = this.spectrumOf("sigma");
      return [
        series("observed", { style: "points", colour: "ink", errors: sigma && floats(sigma) }),
        series("fit", { style: "line", colour: "series-1" }),
        ...components.map((name, at) =>
          series(name, {
            label: name.slice(COMPONENT.length),
            style: "dashed",
            colour: `series-${(at + 2) % 8}`,
          }),
        ),
      ];
    };
    const plots: Figure[] = [];
    const common = { xLabel: "energy", onZoom: linked(plots) };
    const residual = () => ({ series: [series("residual", { style: "line" })] });
    plots.push(
      new LinePlot(
        { ...common, name: "spectrum", yLabel: "intensity", load: () => ({ series: curves() }) },
        signal,
      ),
      new LinePlot(
        { ...common, name: "residual", yLabel: "residual", height: 150, scale: "linear", load: residual },
        signal,
      ),
    );
    const move = (row: number) => {
      this.row = row;
      for (const plot of plots) plot.refresh();
    };
    const { time } = this;
    return [
      time && slider("slice", time.length, this.row, move, (row) => `time ${time.text(row)}`),
      plots.map((plot) => plot.element),
    ];
  }

  maps(signal: AbortSignal): Content {
    const extent = extentOf(["observed", "fit"].map((name) => floats(this.column(name)!)));
    const maps: Figure[] = [];
    const map = (name: string, more: Partial<HeatMapOptions>) => {
      const load: HeatMapOptions["load"] = (rows, columns) =>
        fromMemory(this.column(name)!, this.width, rows, columns);
      const options = {
        name,
        x: this.energy,
        y: this.time!,
        zLabel: name,
        height: 230,
        onZoom: linked(maps),
        load,
      };
      maps.push(new HeatMap({ ...options, ...more }, signal));
      return maps.at(-1)!.element;
    };
    const shared = { zRange: padded(extent, false, 0) };
    const all = [map("observed", shared), map("fit", shared), map("residual", { isSigned: true })];
    return h("div", { className: "gallery large" }, all);
  }
}
