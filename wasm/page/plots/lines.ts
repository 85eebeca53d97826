// Curves against one axis.

import type uPlot from "uplot";

import type { Range } from "../../lib/protocol.js";
import type { Column } from "../../lib/types.js";
import { checkbox, fill, h } from "../ui/dom.js";
import { exact } from "../ui/format.js";
import { sheetOf } from "../ui/table.js";
import { colour } from "../ui/theme.js";
import { padded } from "./axes.js";
import { extentOf, floats } from "./coordinates.js";
import { type Drawing, Figure, type FigureOptions, clipped, reading } from "./figure.js";
import { type Series, paintSeries } from "./series.js";

export interface Curves {
  series: Series[];
  note?: string;
}

/** A line across the plot. */
export interface Marker {
  x: number;
  label: string;
  colour: string;
  isFaint?: boolean;
}

export interface LineOptions extends FigureOptions {
  xLabel: string;
  yLabel: string;
  /** What lies in a range of x, or everywhere. */
  load(range: Range | undefined, signal: AbortSignal): Curves | Promise<Curves>;
  xRange?: Range;
  isIndex?: boolean;
  isLogX?: boolean;
  /** Counts start at zero, and what is linear has no logarithmic scale on offer. */
  scale?: "counts" | "linear";
  markers?(): Marker[];
  selection?(): Range | undefined;
}

const COLOURS = 8;

type Shown = Series & { colour: string; numbers: Float64Array };

export class LinePlot extends Figure {
  private isLog = false;
  private readonly hidden = new Set<string>();
  private readonly legend = h("div", { className: "row legend" });
  private labels = "";

  constructor(
    private readonly options: LineOptions,
    signal: AbortSignal,
  ) {
    super(options, false, signal);
    const log = checkbox("Log scale", false, (isLog) => {
      this.isLog = isLog;
      this.refresh();
    });
    fill(this.controls, options.scale !== "linear" && log, this.legend);
    this.refresh();
  }

  protected async load(signal: AbortSignal): Promise<Drawing> {
    const { xLabel, yLabel, isIndex, isLogX = false, scale } = this.options;
    const { series, note } = await this.options.load(this.zoom?.x, signal);
    const all = series.map((one, at) => ({
      ...one,
      colour: one.colour ?? `series-${at % COLOURS}`,
      numbers: floats(one.y),
    }));
    this.showLegend(all);
    const shown = all.filter(({ label }) => !this.hidden.has(label));
    const whole = () =>
      padded(
        extentOf(
          all.map(({ x }) => x),
          isLogX,
        ),
        isLogX,
        0.01,
      );
    const xRange = this.zoom?.x ?? this.options.xRange ?? whole();
    const heights = extentOf(
      shown.map((one) => heightsIn(one, xRange)),
      this.isLog,
    );
    const yRange = padded(heights, this.isLog, 0.05);
    if (scale === "counts" && !this.isLog && (heights?.[0] ?? 0) >= 0) yRange[0] = 0;
    return {
      x: { label: xLabel, range: xRange, isWhole: isIndex, isLog: isLogX },
      y: { label: yLabel, range: yRange, isLog: this.isLog },
      keys: all.length > 1 ? shown : [],
      note: heights ? note : `There is no ${this.isLog ? "positive" : "finite"} value to draw here.`,
      paint: (plot) => clipped(plot, (context) => this.paint(plot, context, shown)),
      describe: (x) => this.describe(shown, x, xRange),
      sheet: () => sheetOf(columnsOf(shown, xLabel, xRange)),
    };
  }

  private showLegend(all: Shown[]): void {
    const labels = JSON.stringify(all.map(({ label }) => label));
    // Made anew, a box would lose the focus.
    if (labels === this.labels) return;
    this.labels = labels;
    const entry = ({ label, colour }: Shown) => {
      const box = checkbox(label, !this.hidden.has(label), (isShown) => {
        this.hidden[isShown ? "delete" : "add"](label);
        this.refresh();
      });
      box.style.setProperty("--accent", `var(--${colour})`);
      return box;
    };
    fill(this.legend, all.length > 1 && all.map(entry));
  }

  private paint(plot: uPlot, context: CanvasRenderingContext2D, shown: Shown[]): void {
    const height = plot.over.clientHeight;
    const [from, to] = this.options.selection?.()?.map((x) => plot.valToPos(x, "x")) ?? [];
    context.fillStyle = colour("selected");
    if (from !== undefined) context.fillRect(from, 0, to! - from, height);
    for (const marker of this.options.markers?.() ?? []) {
      const left = Math.round(plot.valToPos(marker.x, "x"));
      Object.assign(context, {
        fillStyle: colour(marker.colour),
        globalAlpha: marker.isFaint ? 0.2 : 1,
      }).fillRect(left, 0, 1, height);
      Object.assign(context, { globalAlpha: 1 }).fillRect(left - 2, 0, 5, 5);
    }
    for (const series of shown) {
      context.strokeStyle = context.fillStyle = colour(series.colour);
      paintSeries(plot, context, series, series.numbers);
    }
  }

  private describe(shown: Shown[], x: number, [from, to]: Range): HTMLElement[] {
    const points = shown.map((series) => ({ series, at: nearest(series.x, x) })).filter(({ at }) => at >= 0);
    const distance = ({ series, at }: (typeof points)[number]) => Math.abs(series.x[at]! - x);
    const xText = ({ series, at }: (typeof points)[number]) => series.xText?.(at) ?? exact(series.x, at);
    const [closest] = points.toSorted((a, b) => distance(a) - distance(b));
    const values = points.map((point) => {
      const { series, at } = point;
      const more = series.high
        ? ` to ${series.high[at]}`
        : Number.isFinite(series.errors?.[at])
          ? ` ± ${series.errors![at]}`
          : "";
      const elsewhere = xText(point) === xText(closest!) ? "" : ` at ${xText(point)}`;
      return reading(series.label, exact(series.y, at) + more + elsewhere);
    });
    const markers = (this.options.markers?.() ?? []).filter(
      (marker) => Math.abs(marker.x - x) < (to - from) / 200,
    );
    const place = closest ? [reading(this.options.xLabel, xText(closest))] : [];
    return [...place, ...values, ...markers.slice(0, 3).map(({ label }) => h("span", {}, `▪ ${label}`))];
  }
}

function* heightsIn({ x, numbers, high, errors }: Shown, [from, to]: Range): Iterable<number> {
  for (let at = 0; at < x.length; at++) {
    if (!(x[at]! >= from && x[at]! <= to)) continue;
    yield numbers[at]!;
    if (high) yield high[at]!;
    if (errors) yield* [numbers[at]! - errors[at]!, numbers[at]! + errors[at]!];
  }
}

function nearest(xs: Float64Array, x: number): number {
  let [best, least] = [-1, Infinity];
  xs.forEach((other, at) => {
    if (Math.abs(other - x) < least) [best, least] = [at, Math.abs(other - x)];
  });
  return best;
}

/** The points in view. Curves share a column of x where they have the same. */
function columnsOf(shown: Shown[], xLabel: string, [from, to]: Range): Column[] {
  return shown.flatMap(({ label, x, y, high, errors }, place) => {
    const inView = (values: Series["y"]) =>
      (values as Float64Array).filter((_, at) => x[at]! >= from && x[at]! <= to);
    const columns = [
      [xLabel, x === shown[place - 1]?.x ? undefined : x],
      [high ? `least ${label}` : label, y],
      [`greatest ${label}`, high],
      [`error of ${label}`, errors],
    ] as const;
    return columns.flatMap(([name, values]) => (values ? [{ name, values: inView(values) }] : []));
  });
}
