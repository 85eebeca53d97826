// The detector's image beside its spectrum. A region on either selects what the other counts.

import type { Counting, DetectorAxes, Range } from "../../lib/protocol.js";
import type { Hdf5Engine } from "../hdf5/paths.js";
import { Coordinates } from "../plots/coordinates.js";
import type { Box } from "../plots/figure.js";
import { HeatMap, type Stride, fromMemory } from "../plots/heatmap.js";
import { LinePlot } from "../plots/lines.js";
import { type Content, fill, h, select } from "../ui/dom.js";
import { rounded, sequence } from "../ui/format.js";
import { Panel } from "../ui/panel.js";
import { RangePicker } from "./range.js";

export class Counts {
  readonly element: HTMLElement;
  private readonly bins: RangePicker;
  private readonly region: [RangePicker, RangePicker] | undefined;
  private image: HeatMap | undefined;
  private spectrum: LinePlot | undefined;
  /** The latest answer of each kind, as zooming and colouring need no new one. */
  private readonly held = new Map<string, [string, BigUint64Array]>();
  private readonly totals = {
    image: h("output"),
    spectrum: h("output"),
  };

  constructor(
    private readonly engine: Hdf5Engine,
    private readonly counting: Counting,
    private readonly axes: DetectorAxes,
    signal: AbortSignal,
  ) {
    const picker = (label: string, length: number) => new RangePicker(label, length, () => this.refresh());
    this.bins = picker("Bins", axes.tof.length);
    this.region = axes.pixels
      ? [picker("x", axes.pixels[0].length), picker("y", axes.pixels[1].length)]
      : undefined;
    const panel = new Panel(signal, h("div", { className: "stack grow" }));
    const show = (choice: number) => panel.show((signal) => this.spectrumPlot(choice === 1, signal));
    const against = axes.energy && select("Against", ["time of flight", "energy"], 0, show);
    const half = (title: string, total: HTMLElement, controls: Content, plot: Content) => {
      const heading = h("div", { className: "row wide-gaps" }, h("h3", {}, title), total);
      return h(
        "section",
        { ariaLabel: title },
        heading,
        h("div", { className: "row wide-gaps" }, controls),
        plot,
      );
    };
    this.element = h(
      "div",
      { className: "halves" },
      axes.pixels &&
        half(
          "Image",
          this.totals.image,
          this.region!.map(({ element }) => element),
          this.imagePlot(axes.pixels, signal),
        ),
      half("Spectrum", this.totals.spectrum, [axes.pixels && this.bins.element, against], show(0)),
    );
  }

  private refresh(): void {
    this.image?.refresh();
    this.spectrum?.refresh();
  }

  private async count(
    kind: "image" | "spectrum",
    selection: Partial<Counting>,
    signal: AbortSignal,
  ): Promise<BigUint64Array> {
    const key = JSON.stringify(selection);
    if (this.held.get(kind)?.[0] !== key) {
      fill(this.totals[kind]);
      this.held.set(kind, [key, await this.engine.call(kind, { ...this.counting, ...selection }, signal)]);
    }
    const counts = this.held.get(kind)![1];
    const total = counts.reduce((sum, count) => sum + count, 0n).toLocaleString("en-US");
    const within = selection.tof
      ? " in the selected bins"
      : selection.region
        ? " in the selected pixels"
        : "";
    fill(this.totals[kind], `${total} counts${within}`);
    return counts;
  }

  private imagePlot(pixels: [Float64Array, Float64Array], signal: AbortSignal): HTMLElement {
    const [x, y] = pixels.map((centres, at) =>
      new Coordinates(`${"xy"[at]} (pixel)`, centres.length, centres).ordered(),
    ) as [Coordinates, Coordinates];
    const [across, down] = this.region!;
    const load = async (rows: Stride, columns: Stride, signal: AbortSignal) =>
      fromMemory(await this.count("image", { tof: this.bins.chosen }, signal), x.length, rows, columns);
    const onSelect = (box: Box) => {
      across.set(x.indices(box.x));
      down.set(y.indices(box.y));
      this.refresh();
    };
    const selection = () =>
      (across.chosen || down.chosen) && { x: x.extent(across.range), y: y.extent(down.range) };
    const aspect = x.length < 4 * y.length && y.length < 4 * x.length ? x.length / y.length : undefined;
    this.image = new HeatMap(
      { name: "image", x, y, zLabel: "counts", hasOutliers: true, aspect, load, onSelect, selection },
      signal,
    );
    return this.image.element;
  }

  private spectrumPlot(isEnergy: boolean, signal: AbortSignal): HTMLElement {
    // A time that is not above zero has no energy.
    const x = isEnergy
      ? this.axes.energy!.map((energy) => (energy > 0 ? energy : NaN))
      : this.axes.tof.map((ns) => ns / 1000);
    const [across, down] = this.region ?? [];
    const load = async (_: unknown, signal: AbortSignal) => {
      const region: Counting["region"] = (across?.chosen || down?.chosen) && [across!.range, down!.range];
      const y = await this.count("spectrum", { region }, signal);
      return {
        series: [
          { label: "counts", x, y, style: "steps" as const, xText: (at: number) => rounded(x[at]!, 12) },
        ],
      };
    };
    const onSelect = ({ x: [from, to] }: Box) => {
      const inside = sequence(0, x.length).filter((bin) => x[bin]! >= from && x[bin]! <= to);
      if (inside.length > 0) this.bins.set([inside[0]!, inside.at(-1)! + 1]);
      this.refresh();
    };
    const selection = () => {
      // Halfway to the next bin, where its step begins.
      const edge = (bin: number, side: number) => {
        const [own, other] = [x[bin]!, x[bin + side] || x[bin]!];
        return isEnergy ? Math.sqrt(own * other) : (own + other) / 2;
      };
      return this.bins.chosen && ([edge(this.bins.chosen[0], -1), edge(this.bins.chosen[1] - 1, 1)] as Range);
    };
    const xLabel = isEnergy ? "energy (eV)" : "time of flight (µs)";
    const frame = {
      name: "spectrum",
      xLabel,
      yLabel: "counts",
      isLogX: isEnergy,
      onSelect: across && onSelect,
    };
    this.spectrum = new LinePlot({ ...frame, scale: "counts", load, selection }, signal);
    return this.spectrum.element;
  }
}
