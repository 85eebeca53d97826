// Axes and their ticks, as uPlot wants them.

import type uPlot from "uplot";

import type { Range } from "../../lib/protocol.js";
import { rounded, visible } from "../ui/format.js";
import { colour } from "../ui/theme.js";

export interface Axis {
  label: string;
  range: Range;
  isLog?: boolean;
  isReversed?: boolean;
  /** Whether ticks lie only on whole numbers. */
  isWhole?: boolean;
}

export const FONT = "12px system-ui, sans-serif";
/** The room around the plotting area, in pixels. */
export const MARGINS = { x: 26, y: 52, z: 68, label: 20, top: 8, right: 16 };

const WHOLE_STEPS = Array.from({ length: 48 }, (_, at) => [1, 2, 5][at % 3]! * 10 ** Math.floor(at / 3));

/** Whether ticks can tell the ends of a range apart. */
export function isDrawable([low, high]: Range): boolean {
  return high - low > Math.max(Math.abs(low), Math.abs(high)) * 1e-12;
}

/** A range that can be drawn, with this fraction of room at both ends. */
export function padded(range: Range | undefined, isLog: boolean, room: number): Range {
  const [low, high] = range ?? [1, 1];
  if (isLog) {
    const factor = isDrawable([low, high]) ? Math.exp((Math.log(high) - Math.log(low)) * room) : 3;
    return [low / factor, high * factor];
  }
  const margin = isDrawable([low, high]) ? high * room - low * room : Math.abs(low) * 1e-3 || 0.5;
  return [low - margin, high + margin];
}

export function scaleOptions(get: () => Axis): uPlot.Scale {
  return {
    time: false,
    auto: false,
    distr: get().isLog ? 3 : 1,
    dir: get().isReversed ? -1 : 1,
    range: () => get().range,
  };
}

export function axisOptions(scale: "x" | "y" | "z", get: () => Axis, hasGrid: boolean): uPlot.Axis {
  const line = { stroke: () => colour("rule"), width: 1 };
  const options: uPlot.Axis = {
    scale,
    side: { x: 2, y: 3, z: 1 }[scale],
    label: () => visible(get().label),
    labelSize: MARGINS.label,
    labelFont: FONT,
    font: FONT,
    stroke: () => colour("dim"),
    size: (_, labels) =>
      Math.max(MARGINS[scale], scale === "x" ? 0 : longest(labels) * 7.5 + (scale === "z" ? 36 : 12)),
    space: (plot) =>
      scale === "x"
        ? Math.max(60, digitsFor(get().range, plot.width / 60) * 8 + 36)
        : Math.min(36, plot.height / 8),
    values: (_, ticks) => labels(ticks, get()),
    grid: { ...line, show: hasGrid },
    ticks: { ...line, size: 4, show: scale !== "z" },
    // The colour bar lies in this gap.
    gap: scale === "z" ? 32 : 3,
  };
  if (get().isWhole && !get().isLog) options.incrs = WHOLE_STEPS;
  if (get().isLog)
    Object.assign(options, {
      splits: () => logTicks(get().range),
      filter: (_: uPlot, ticks: number[]) => ticks,
    });
  return options;
}

function longest(labels: string[] | null): number {
  return Math.max(0, ...(labels ?? []).map((label) => label.length));
}

/** How many digits tell this many ticks apart. */
function digitsFor([low, high]: Range, ticks: number): number {
  return Math.min(
    16,
    Math.ceil(Math.log10((Math.max(Math.abs(low), Math.abs(high)) / (high - low)) * ticks)) + 1,
  );
}

function labels(ticks: number[], { range, isLog }: Axis): string[] {
  const texts = ticks.map((tick) =>
    rounded(tick, isLog ? 6 : Math.max(3, digitsFor(range, ticks.length * 2))),
  );
  // If one needs an exponent, all get one.
  const withExponent = (text: string) =>
    text === "0" ? text : Number(text).toExponential().replace("+", "");
  return texts.some((text) => text.includes("e")) ? texts.map(withExponent) : texts;
}

/** Powers of ten, with steps between them if there are few. */
function logTicks([low, high]: Range): number[] {
  const [first, decades] = [Math.floor(Math.log10(low)), Math.log10(high) - Math.log10(low)];
  const factors = decades > 3 ? [1] : decades > 0.8 ? [1, 2, 5] : [1, 1.5, 2, 3, 4, 5, 6, 8];
  const ticks = [];
  for (let power = first; power <= first + decades + 1; power += Math.ceil(decades / 8)) {
    ticks.push(
      ...factors.map((factor) => factor * 10 ** power).filter((tick) => tick >= low && tick <= high),
    );
  }
  return ticks.length > 1 ? ticks : [low, high];
}
