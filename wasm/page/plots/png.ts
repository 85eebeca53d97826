// A plot as a picture that stands on its own.

import uPlot from "uplot";

import { h } from "../ui/dom.js";
import { visible } from "../ui/format.js";
import { colour } from "../ui/theme.js";
import { FONT } from "./axes.js";

/** One entry of a legend. */
export interface Key {
  label: string;
  colour: string;
}

const [LINE_HEIGHT, INDENT] = [20, 84];

export function toPng(plot: uPlot, keys: Key[], done: (image: Blob) => void): void {
  const canvas = h("canvas");
  const context = canvas.getContext("2d")!;
  context.font = FONT;
  let [x, y] = [INDENT, keys.length > 0 ? LINE_HEIGHT : 0];
  const placed = keys.map((key) => {
    const width = context.measureText(visible(key.label)).width + 34;
    if (x > INDENT && x + width > plot.width) [x, y] = [INDENT, y + LINE_HEIGHT];
    x += width;
    return { ...key, x: x - width, y };
  });
  Object.assign(canvas, { width: plot.width * uPlot.pxRatio, height: (plot.height + y) * uPlot.pxRatio });
  context.scale(uPlot.pxRatio, uPlot.pxRatio);
  Object.assign(context, { font: FONT, fillStyle: colour("paper") });
  context.fillRect(0, 0, plot.width, plot.height + y);
  context.drawImage(plot.ctx.canvas, 0, y, plot.width, plot.height);
  for (const key of placed) {
    context.fillStyle = colour(key.colour);
    context.fillRect(key.x, key.y - 6, 14, 4);
    context.fillStyle = colour("ink");
    context.fillText(visible(key.label), key.x + 19, key.y);
  }
  canvas.toBlob((image) => image && done(image));
}
