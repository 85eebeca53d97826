// What all plots share: axes, zooming, the readout, the keyboard and export. uPlot draws the frame.

import uPlot from "uplot";

import type { Range } from "../../lib/protocol.js";
import { type Content, button, fill, h, onResize } from "../ui/dom.js";
import { type Sheet, csvButton, save } from "../ui/export.js";
import { clamp } from "../ui/format.js";
import { Latest, problem } from "../ui/panel.js";
import { type Axis, MARGINS, axisOptions, isDrawable, scaleOptions } from "./axes.js";
import { type Key, toPng } from "./png.js";

export interface Box {
  x: Range;
  y: Range;
}

export interface Drawing {
  x: Axis;
  y: Axis;
  /** The colour bar. */
  z?: Axis;
  keys?: Key[];
  /** What is left out, if anything is. */
  note?: string;
  paint(plot: uPlot): void;
  describe(x: number, y: number): Content;
  sheet(): Sheet;
}

export interface FigureOptions {
  name: string;
  title?: string;
  /** Without one, it takes the height that is left. */
  height?: number;
  /** The width of the plotting area over its height, if that is fixed. */
  aspect?: number;
  /** Makes a drag select. With Shift it still zooms. */
  onSelect?(box: Box): void;
  /** Tells of the user's zooming, for other plots to follow. */
  onZoom?(box: Box | undefined): void;
}

export abstract class Figure {
  readonly element: HTMLElement;
  protected readonly controls = h("div", { className: "row push" });
  protected zoom: Box | undefined;
  private readonly area = h("div", { className: "plot", tabIndex: 0, role: "img" });
  private readonly readout = h("output", { className: "readout" });
  private readonly note = h("div", { className: "dim" });
  private readonly reset = button("Reset zoom", () => this.userZoom(undefined));
  private readonly latest: Latest;
  private drawing: Drawing | undefined;
  private plot: uPlot | undefined;
  private isZooming = true;

  constructor(
    private readonly frame: FigureOptions,
    private readonly dragsBothWays: boolean,
    signal: AbortSignal,
  ) {
    this.latest = new Latest(signal);
    this.area.ariaLabel = frame.name;
    this.area.onkeydown = (event) => this.press(event);
    this.area.ondblclick = () => this.userZoom(undefined);
    this.area.addEventListener(
      "pointerdown",
      (event) => (this.isZooming = event.shiftKey || !frame.onSelect),
    );
    if (frame.height) Object.assign(this.area.style, { flex: "none", minHeight: `${frame.height}px` });
    const png = () =>
      this.plot && toPng(this.plot, this.drawing?.keys ?? [], (image) => save(`${frame.name}.png`, image));
    const sheet = () =>
      this.drawing?.sheet() ?? { headings: [], isText: () => false, rows: 0, read: () => [] };
    const actions = h(
      "div",
      { className: "row" },
      this.reset,
      csvButton(frame.name, sheet, signal),
      button("PNG", png),
    );
    const toolbar = h(
      "div",
      { className: "toolbar" },
      frame.title && h("h3", {}, frame.title),
      this.controls,
      actions,
    );
    const className = frame.height ? "figure" : "figure grow";
    this.element = h(
      "figure",
      { className, ariaLabel: frame.name },
      toolbar,
      this.area,
      this.readout,
      this.note,
    );
    this.reset.hidden = true;
    onResize(this.area, signal, () => this.draw());
    addEventListener("themechange", () => this.draw(), { signal });
    signal.addEventListener("abort", () => (this.drawing = undefined));
    // Its last picture stays until the next view is ready.
    signal.addEventListener("abort", () => onRemoval(this.element, () => this.plot?.destroy()));
  }

  protected abstract load(signal: AbortSignal): Promise<Drawing>;

  /** Loads what is in view anew, and draws it. */
  refresh(): this {
    const signal = this.latest.next();
    this.area.classList.add("stale");
    void (async () => {
      try {
        const drawing = await this.load(signal);
        if (signal.aborted) return;
        this.drawing = drawing;
        fill(this.note, drawing.note);
      } catch (error) {
        if (signal.aborted) return;
        this.drawing = undefined;
        fill(
          this.note,
          problem(error, "", () => this.refresh()),
        );
      }
      this.area.classList.remove("stale");
      this.draw();
    })();
    return this;
  }

  setZoom(box: Box | undefined): void {
    this.zoom = box;
    this.reset.hidden = !box;
    this.refresh();
  }

  private userZoom(box: Box | undefined): void {
    if (box && !(isDrawable(box.x) && isDrawable(box.y))) return;
    this.setZoom(box);
    this.frame.onZoom?.(box);
  }

  private size({ z }: Drawing): { width: number; height: number } {
    const { clientWidth: width, clientHeight: height } = this.area;
    if (!this.frame.aspect || this.zoom) return { width, height };
    const beside = MARGINS.y + MARGINS.label + (z ? MARGINS.z + MARGINS.label : MARGINS.right);
    const around = MARGINS.x + MARGINS.label + MARGINS.top;
    const inner = Math.min(height - around, (width - beside) / this.frame.aspect);
    return { width: Math.round(inner * this.frame.aspect + beside), height: Math.round(inner + around) };
  }

  private draw(): void {
    const { drawing } = this;
    const cursor = this.plot?.cursor;
    this.plot?.destroy();
    this.plot = undefined;
    fill(this.readout);
    if (!drawing || this.area.clientWidth === 0) return;
    const scales = (["x", "y", "z"] as const).filter((scale) => drawing[scale]);
    const options: uPlot.Options = {
      ...this.size(drawing),
      padding: [MARGINS.top, drawing.z ? 0 : MARGINS.right, 0, 0],
      legend: { show: false },
      scales: Object.fromEntries(scales.map((scale) => [scale, scaleOptions(() => drawing[scale]!)])),
      axes: scales.map((scale) => axisOptions(scale, () => drawing[scale]!, !drawing.z)),
      // The series only hold the scales. The drawing paints itself, as its x need not be shared or sorted.
      series: scales.map((scale) => ({ scale, paths: () => null, points: { show: false } })),
      cursor: {
        y: this.dragsBothWays,
        points: { show: false },
        drag: { x: true, y: this.dragsBothWays, setScale: false, dist: 4 },
        bind: { dblclick: () => null },
      },
      hooks: {
        draw: [drawing.paint],
        setCursor: [(plot) => this.point(plot)],
        setSelect: [(plot) => this.drag(plot)],
      },
    };
    const plot = new uPlot(
      options,
      scales.map((scale) => drawing[scale]!.range) as [Range, ...Range[]],
      this.area,
    );
    this.plot = plot;
    plot.batch(() =>
      scales.forEach((scale) =>
        plot.setScale(scale, { min: drawing[scale]!.range[0], max: drawing[scale]!.range[1] }),
      ),
    );
    if (cursor?.left !== undefined && cursor.left >= 0)
      plot.setCursor({ left: cursor.left, top: cursor.top ?? 0 });
    else this.point(plot);
  }

  private point(plot: uPlot): void {
    const { left = -1, top = -1 } = plot.cursor;
    const drag = this.frame.onSelect ? "Drag to select, Shift-drag to zoom." : "Drag to zoom.";
    const hint = h("span", { className: "hint" }, `${drag} Keys: arrows, + and −, 0.`);
    fill(
      this.readout,
      left < 0 ? hint : this.drawing?.describe(plot.posToVal(left, "x"), plot.posToVal(top, "y")),
    );
  }

  private box(plot: uPlot, xs: Range, ys: Range): Box {
    const range = (pixels: Range, scale: string) =>
      pixels.map((at) => plot.posToVal(at, scale)).sort((a, b) => a - b) as Range;
    return { x: range(xs, "x"), y: range(ys, "y") };
  }

  private drag(plot: uPlot): void {
    const { left, top, width, height } = plot.select;
    plot.setSelect({ left: 0, top: 0, width: 0, height: 0 }, false);
    if (width < 2 || height < 2) return;
    const box = this.box(plot, [left, left + width], [top, top + height]);
    if (this.isZooming) this.userZoom(box);
    else this.frame.onSelect?.(box);
  }

  private press(event: KeyboardEvent): void {
    const { plot } = this;
    if (!plot || event.ctrlKey || event.metaKey || event.altKey) return;
    const { clientWidth: width, clientHeight: height } = plot.over;
    const [left, top] =
      plot.cursor.left! >= 0 ? [plot.cursor.left!, plot.cursor.top!] : [width / 2, height / 2];
    const move = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] }[event.key];
    const factor = { "+": 0.5, "=": 0.5, "-": 2 }[event.key];
    if (move) {
      const step = event.shiftKey ? 1 : 10;
      plot.setCursor({
        left: clamp(left + move[0]! * step, 0, width - 1),
        top: clamp(top + move[1]! * step, 0, height - 1),
      });
    } else if (factor) {
      const around = (at: number, size: number): Range => [at - at * factor, at + (size - at) * factor];
      this.userZoom(this.box(plot, around(left, width), around(top, height)));
    } else if (event.key === "0") this.userZoom(undefined);
    else return;
    event.preventDefault();
  }
}

function onRemoval(element: HTMLElement, removed: () => void): void {
  if (element.isConnected) setTimeout(() => onRemoval(element, removed), 1000);
  else removed();
}

/** Paints inside the plotting area, with lengths in the pixels of the style sheet. */
export function clipped(plot: uPlot, paint: (context: CanvasRenderingContext2D) => void): void {
  const { ctx, bbox } = plot;
  ctx.save();
  ctx.beginPath();
  ctx.rect(bbox.left, bbox.top, bbox.width, bbox.height);
  ctx.clip();
  ctx.translate(bbox.left, bbox.top);
  ctx.scale(uPlot.pxRatio, uPlot.pxRatio);
  paint(ctx);
  ctx.restore();
}

export function reading(label: string, value: string): HTMLElement {
  return h("span", {}, h("span", { className: "dim" }, `${label} `), h("b", {}, value));
}

/** An `onZoom` that makes all these figures zoom alike. */
export function linked(figures: Figure[]): (box: Box | undefined) => void {
  return (box) => figures.forEach((figure) => figure.setZoom(box));
}
