// Fitted values with their errors and intervals: as tables, and against time.

import type { Column } from "../../lib/types.js";
import { floats } from "../plots/coordinates.js";
import { type Figure, linked } from "../plots/figure.js";
import { LinePlot } from "../plots/lines.js";
import { type Content, h, section, slider } from "../ui/dom.js";
import { rounded, sequence } from "../ui/format.js";
import { Panel } from "../ui/panel.js";
import { dataTable, find, number, table, withExport } from "../ui/table.js";

/** The rows of `labarc fit params`: one for each parameter, slice after slice. */
export class Estimates {
  readonly names: string[];
  readonly slices: number;

  constructor(readonly columns: Column[]) {
    const names = find(columns, "name") as string[];
    this.names = [...new Set(names)];
    this.slices = names.length / (this.names.length || 1);
  }

  get<T = number>(column: string, parameter: number, slice = 0): T | null {
    return (find(this.columns, column)?.[slice * this.names.length + parameter] ?? null) as T | null;
  }

  overTime(column: string, parameter: number): Float64Array {
    return floats(sequence(0, this.slices).map((slice) => this.get(column, parameter, slice)));
  }

  /** The widths in sigma of the intervals of one kind, `ci` or `mcmc`. */
  widths(kind: string): string[] {
    const prefix = `${kind}_low_`;
    return this.columns
      .filter(({ name }) => name.startsWith(prefix))
      .map(({ name }) => name.slice(prefix.length));
  }
}

export function parameters(
  columns: Column[],
  correlations: Column[] | undefined,
  signal: AbortSignal,
): Content {
  const estimates = new Estimates(columns);
  const panel = new Panel(signal);
  const show = (slice: number) =>
    panel.show((signal) => withExport(values(estimates, slice), "parameters", columns, signal));
  const time = (slice: number) => `time ${estimates.get("time", 0, slice)}`;
  const suffix = estimates.slices > 1 ? " of the first slice" : "";
  return [
    estimates.slices > 1 && slider("slice", estimates.slices, 0, show, time),
    show(0),
    intervals(estimates, "ci", `Confidence intervals${suffix}`),
    intervals(estimates, "mcmc", `MCMC intervals${suffix}`),
    correlations && section(`Correlations${suffix}`, dataTable("correlations", correlations, signal)),
  ];
}

function values(estimates: Estimates, slice: number): HTMLElement {
  const rows = estimates.names.map((name, at) => {
    const get = <T = number>(column: string) => estimates.get<T>(column, at, slice);
    const [expression, varies] = [get<string>("expr"), get<boolean>("vary")];
    const range = () => `${rounded(get("min")!)} to ${rounded(get("max")!)}`;
    const bounds =
      expression !== null ? `= ${expression}` : varies === null ? "" : varies ? range() : "fixed";
    return [name, ...["value", "stderr", "init_value"].map((column) => number(get(column))), bounds];
  });
  return table("Parameters", ["Parameter", ">Value", ">Error", ">Start", "Bounds"], rows);
}

function intervals(estimates: Estimates, kind: string, title: string): Content {
  const widths = estimates.widths(kind);
  const lows = widths.toReversed().map((width) => [`>−${width}σ`, `${kind}_low_${width}`] as const);
  const ends = [
    ...lows,
    [">Best", "value"] as const,
    ...widths.map((width) => [`>+${width}σ`, `${kind}_high_${width}`] as const),
  ];
  const rows = estimates.names.flatMap((name, at) => {
    const isKnown = lows.some(([, column]) => estimates.get(column, at) !== null);
    return isKnown ? [[name, ...ends.map(([, column]) => number(estimates.get(column, at)))]] : [];
  });
  return (
    rows.length > 0 && section(title, table(title, ["Parameter", ...ends.map(([heading]) => heading)], rows))
  );
}

export function againstTime(columns: Column[], signal: AbortSignal): Content {
  const estimates = new Estimates(columns);
  const [x, plots, constant] = [estimates.overTime("time", 0), [] as Figure[], [] as string[]];
  const figures = estimates.names.map((name, at) => {
    const y = estimates.overTime("value", at);
    if (y.length > 1 && y.every((value) => value === y[0])) {
      constant.push(`${name} = ${rounded(y[0]!)}`);
      return false;
    }
    const series = [{ label: name, x, y, errors: estimates.overTime("stderr", at) }];
    plots.push(
      new LinePlot(
        {
          name,
          title: name,
          scale: "linear",
          xLabel: "time",
          yLabel: name,
          height: 200,
          onZoom: linked(plots),
          load: () => ({ series }),
        },
        signal,
      ),
    );
    return plots.at(-1)!.element;
  });
  const note =
    constant.length > 0 && h("p", { className: "dim" }, `The same in every slice: ${constant.join(", ")}`);
  return [h("div", { className: "gallery" }, figures), note];
}
