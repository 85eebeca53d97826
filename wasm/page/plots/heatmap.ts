// Values on two axes, as colours.

import uPlot from "uplot";

import type { Range } from "../../lib/protocol.js";
import type { NumberArray } from "../../lib/types.js";
import { checkbox, fill, h } from "../ui/dom.js";
import type { Sheet } from "../ui/export.js";
import { clamp, exact, rounded, sequence } from "../ui/format.js";
import { type Axis, isDrawable, padded } from "./axes.js";
import { DIVERGING, SEQUENTIAL } from "./colours.js";
import { type Coordinates, extentOf, floats } from "./coordinates.js";
import { type Box, type Drawing, Figure, type FigureOptions, clipped, reading } from "./figure.js";

/** Every `step`th index from `start` on, `count` times. */
export interface Stride {
  start: number;
  step: number;
  count: number;
}

export interface HeatMapOptions extends FigureOptions {
  x: Coordinates;
  y: Coordinates;
  zLabel: string;
  /** In row-major order. */
  load(rows: Stride, columns: Stride, signal: AbortSignal): NumberArray | Promise<NumberArray>;
  /** Whether the first row is at the top, as in a table. */
  isTopDown?: boolean;
  /** Whether the colours say how far a value lies on either side of zero. */
  isSigned?: boolean;
  /** Whether the colours stop below the few greatest values, so that a hot pixel does not darken all else. */
  hasOutliers?: boolean;
  /** The colour scale, where several maps share one. */
  zRange?: Range;
  selection?(): Box | undefined;
}

interface Tile {
  rows: Stride;
  columns: Stride;
  values: NumberArray;
}

/** No screen shows more. */
const MAX_SIDE = 1200;

export class HeatMap extends Figure {
  private isLog = false;
  private readonly limits = ["Least", "Greatest"].map((end) =>
    h("input", {
      type: "number",
      step: "any",
      ariaLabel: `${end} value of the colours`,
      onchange: () => super.refresh(),
    }),
  );
  private readonly x: Coordinates;
  private readonly y: Coordinates;
  private tile: Tile | undefined;

  constructor(
    private readonly options: HeatMapOptions,
    signal: AbortSignal,
  ) {
    super(options, true, signal);
    [this.x, this.y] = [options.x.ordered(), options.y.ordered()];
    const log = checkbox("Log scale", false, (isLog) => {
      this.isLog = isLog;
      super.refresh();
    });
    const limits = h(
      "span",
      { className: "row limits" },
      h("span", { className: "dim" }, "Colours"),
      this.limits,
    );
    fill(this.controls, !options.isSigned && log, limits);
    this.refresh();
  }

  /** A change of colours alone goes past this, and so reads nothing. */
  override refresh(): this {
    this.tile = undefined;
    return super.refresh();
  }

  protected async load(signal: AbortSignal): Promise<Drawing> {
    const [xs, ys] = [this.x.indices(this.zoom?.x), this.y.indices(this.zoom?.y)];
    const [columns, rows] = [stride(xs), stride(ys)];
    const tile = this.tile ?? { rows, columns, values: await this.options.load(rows, columns, signal) };
    signal.throwIfAborted();
    this.tile = tile;
    const z = this.colourAxis(tile);
    const axis = (along: Coordinates, indices: Range) => ({
      label: along.label,
      range: padded(along.extent(indices), false, 0),
      isWhole: along.isWhole,
    });
    const greatest = extentOf([floats(tile.values)])?.[1] ?? NaN;
    const notes = [
      rows.step * columns.step > 1 &&
        `One row in ${rows.step} and one column in ${columns.step} are shown. Zoom in to see all.`,
      greatest > z.range[1] &&
        `The colours stop at ${rounded(z.range[1])}; the greatest value is ${rounded(greatest)}.`,
    ];
    return {
      x: axis(this.x, xs),
      y: { ...axis(this.y, ys), isReversed: this.options.isTopDown },
      z,
      note: notes.filter(Boolean).join(" "),
      paint: (plot) => this.paint(plot, tile, z),
      describe: (x, y) => this.describe(tile, x, y),
      sheet: () => this.sheet(tile),
    };
  }

  private colourAxis({ values }: Tile): Axis {
    const { zLabel, zRange, isSigned } = this.options;
    let range = (this.isLog ? undefined : zRange) ?? extentOf([floats(values)], this.isLog);
    if (range && isSigned) range = [-Math.max(-range[0], range[1]), Math.max(-range[0], range[1])];
    if (range && this.options.hasOutliers && !this.isLog)
      range = [range[0], belowOutliers(floats(values), range)];
    const own = padded(range, this.isLog, 0);
    this.limits.forEach((input, end) => (input.placeholder = rounded(own[end]!, 4)));
    const typed = this.limits.map((input, end) =>
      input.value === "" ? own[end] : input.valueAsNumber,
    ) as Range;
    const isUsable = isDrawable(typed) && (!this.isLog || typed[0] > 0);
    for (const input of this.limits) input.setCustomValidity(isUsable ? "" : "These limits cannot be drawn.");
    const isWhole = !(values instanceof Float32Array || values instanceof Float64Array);
    return { label: zLabel, range: isUsable ? typed : own, isLog: this.isLog, isWhole };
  }

  private paint(plot: uPlot, { rows, columns, values }: Tile, z: Axis): void {
    const { ctx, bbox } = plot;
    const [width, height] = [Math.round(bbox.width), Math.round(bbox.height)];
    if (width <= 0 || height <= 0) return;
    const places = (pixels: number, along: Coordinates, taken: Stride, scale: string) =>
      sequence(0, pixels).map((pixel) =>
        place(along, taken, plot.posToVal((pixel + 0.5) / uPlot.pxRatio, scale)),
      );
    const across = places(width, this.x, columns, "x");
    const palette = this.options.isSigned ? DIVERGING : SEQUENTIAL;
    const scaled = z.isLog ? Math.log : (value: number) => value;
    const [low, high] = z.range.map(scaled) as Range;
    const image = new ImageData(width, height);
    const pixels = new Uint32Array(image.data.buffer);
    places(height, this.y, rows, "y").forEach((row, line) => {
      across.forEach((column, pixel) => {
        const value = Number(values[row * columns.count + column]);
        // What has no place on the scale stays clear.
        if (Number.isNaN(value) || (z.isLog && value <= 0)) return;
        pixels[line * width + pixel] =
          palette[clamp(Math.floor(((scaled(value) - low) / (high - low)) * 256), 0, 255)]!;
      });
    });
    ctx.putImageData(image, bbox.left, bbox.top);

    const bar = new ImageData(Math.round(14 * uPlot.pxRatio), height);
    const barPixels = new Uint32Array(bar.data.buffer);
    barPixels.forEach(
      (_, at) => (barPixels[at] = palette[255 - Math.floor((Math.floor(at / bar.width) / height) * 256)]!),
    );
    ctx.putImageData(bar, bbox.left + width + 12 * uPlot.pxRatio, bbox.top);
    const selection = this.options.selection?.();
    if (selection) clipped(plot, (context) => outline(plot, context, selection));
  }

  private describe({ rows, columns, values }: Tile, x: number, y: number): HTMLElement[] {
    const [row, column] = [place(this.y, rows, y), place(this.x, columns, x)];
    return [
      reading(this.x.label, this.x.text(columns.start + column * columns.step)),
      reading(this.y.label, this.y.text(rows.start + row * rows.step)),
      reading(this.options.zLabel, exact(values, row * columns.count + column)),
    ];
  }

  private sheet({ rows, columns, values }: Tile): Sheet {
    const line = (at: number) => [
      this.y.text(rows.start + Math.floor(at / columns.count) * rows.step),
      this.x.text(columns.start + (at % columns.count) * columns.step),
      exact(values, at),
    ];
    const headings = [this.y.label, this.x.label, this.options.zLabel];
    return {
      headings,
      isText: () => false,
      rows: values.length,
      read: (start, end) => sequence(start, end).map(line),
    };
  }
}

/** What all but one in a hundred of the values above the least stay within, if the rest lie far beyond. */
function belowOutliers(values: Float64Array, [least, greatest]: Range): number {
  const above = values.filter((value) => value > least).sort();
  const usual = above[Math.floor(above.length * 0.99)] ?? greatest;
  return greatest - least > 3 * (usual - least) ? usual : greatest;
}

function stride([start, end]: Range): Stride {
  const step = Math.ceil((end - start) / MAX_SIDE);
  return { start, step, count: Math.ceil((end - start) / step) };
}

/** Which of the taken elements stands for a position. */
function place(along: Coordinates, { start, step, count }: Stride, position: number): number {
  return clamp(Math.floor((along.indexAt(position) - start) / step), 0, count - 1);
}

function outline(plot: uPlot, context: CanvasRenderingContext2D, { x, y }: Box): void {
  const [left, right] = x.map((value) => plot.valToPos(value, "x")) as Range;
  const [top, bottom] = y.map((value) => plot.valToPos(value, "y")) as Range;
  for (const [strokeStyle, lineWidth] of [
    ["black", 4],
    ["white", 2],
  ] as const) {
    Object.assign(context, { strokeStyle, lineWidth }).strokeRect(left, top, right - left, bottom - top);
  }
}

/** Loads from an array that is all in memory, with rows of `width`. */
export function fromMemory(values: NumberArray, width: number, rows: Stride, columns: Stride): NumberArray {
  const taken = values.slice(0, rows.count * columns.count);
  for (let at = 0; at < taken.length; at++) {
    const [row, column] = [Math.floor(at / columns.count), at % columns.count];
    taken[at] = values[(rows.start + row * rows.step) * width + columns.start + column * columns.step]!;
  }
  return taken;
}
