// The curves of a line plot, and how each is painted.

import type uPlot from "uplot";

import type { NumberArray } from "../../lib/types.js";

export interface Series {
  label: string;
  x: Float64Array;
  y: NumberArray;
  style?: "line" | "dashed" | "points" | "steps";
  /** A colour of the style sheet. */
  colour?: string;
  /** Makes it a band from `y` up to these. */
  high?: Float64Array;
  errors?: Float64Array;
  /** The exact text of an x, where `x` is rounded or stands for a range. */
  xText?(index: number): string;
}

/** With more points than this for each pixel, marks would only hide each other. */
const MARKS_PER_PIXEL = 4;

export function paintSeries(
  plot: uPlot,
  context: CanvasRenderingContext2D,
  series: Series,
  y: Float64Array,
): void {
  const { x, style, high, errors } = series;
  const [width, height] = [plot.over.clientWidth, plot.over.clientHeight];
  const isLog = plot.scales.y!.distr === 3;
  const toX = (at: number) => plot.valToPos(x[at]!, "x");
  const toY = (value: number) => (isLog && value <= 0 ? height + 10 : plot.valToPos(value, "y"));
  const isShown = (at: number) =>
    Number.isFinite(x[at]! + y[at]!) && (!isLog || style === "steps" || (high ?? y)[at]! > 0);
  const hasRoom = x.length <= width * MARKS_PER_PIXEL;
  context.lineJoin = "round";

  if (errors && hasRoom) {
    context.beginPath();
    x.forEach((_, at) => {
      if (!isShown(at) || !Number.isFinite(errors[at])) return;
      context.moveTo(toX(at), toY(y[at]! - errors[at]!));
      context.lineTo(toX(at), toY(y[at]! + errors[at]!));
    });
    Object.assign(context, { lineWidth: 1, globalAlpha: 0.55 }).stroke();
    context.globalAlpha = 1;
  }

  const hasLine = style !== "points" || !hasRoom;
  const [path, marks] = [new Pen(), new Path2D()];
  x.forEach((_, at) => {
    if (!isShown(at)) return path.lift();
    const [left, top] = [toX(at), toY(y[at]!)];
    const isAlone = !isShown(at - 1) && !isShown(at + 1);
    if (!hasLine || isAlone || (x.length < width / 12 && !style)) {
      marks.moveTo(left + 2.2, top);
      marks.arc(left, top, 2.2, 0, 2 * Math.PI);
    }
    if (style === "steps") {
      const half = (side: number) =>
        x[at + side] === undefined ? (left - toX(at - side)) / 2 : (toX(at + side) - left) / 2;
      path.to(left + (half(-1) || 0), top);
      path.to(left + (half(1) || 0), top);
    } else if (hasLine) {
      path.to(left, top);
      if (high) path.to(left, toY(high[at]!));
    }
  });
  path.lift();
  context.lineWidth = hasRoom && !high ? 1.5 : 1;
  context.setLineDash(style === "dashed" ? [5, 4] : []);
  context.stroke(path.path);
  context.setLineDash([]);
  context.fill(marks);
}

/** Draws a line, but only the extremes of points that fall on one column of pixels, which looks the same. */
class Pen {
  readonly path = new Path2D();
  private column: { x: number; low: number; high: number; last: number } | undefined;

  to(x: number, y: number): void {
    const { column } = this;
    if (column && Math.abs(x - column.x) < 0.5) {
      [column.low, column.high, column.last] = [Math.min(column.low, y), Math.max(column.high, y), y];
      return;
    }
    this.lift();
    if (column) this.path.lineTo(x, y);
    else this.path.moveTo(x, y);
    this.column = { x, low: y, high: y, last: y };
  }

  lift(): void {
    const { column } = this;
    if (column && column.low < column.high)
      for (const y of [column.low, column.high, column.last]) this.path.lineTo(column.x, y);
    this.column = undefined;
  }
}
