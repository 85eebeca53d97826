// The values of a dataset: as a table, a line or a heat map.

import type { Description, Part, Range } from "../../lib/protocol.js";
import type { NumberArray } from "../../lib/types.js";
import { Coordinates, floats } from "../plots/coordinates.js";
import { HeatMap, type Stride } from "../plots/heatmap.js";
import { type Curves, LinePlot } from "../plots/lines.js";
import { type Content, checkbox, facts, h, select } from "../ui/dom.js";
import { grouped, nameText } from "../ui/format.js";
import { type Cells, Grid } from "../ui/grid.js";
import { Panel, type View, notice } from "../ui/panel.js";
import { type Tab, tabs } from "../ui/tabs.js";
import { cellsOf } from "./cells.js";
import { type Hdf5Engine, lastPart } from "./paths.js";
import { type Cut, slicer } from "./slicer.js";

export interface Dataset {
  path: string;
  object: Description;
  label: string;
  /** What its plots and exports are called, if not as the dataset is. */
  name?: string;
  /** The real axes, as far as NeXus gives any. */
  axes: (Coordinates | undefined)[];
  /** The path of the errors. */
  errors?: string;
  notes?: string[];
  /** The heading of the first axis in a table, if its label would be wrong there. */
  axisHeading?: string;
  /** Even a few values against time are best seen as a line. */
  isLog?: boolean;
  /** Whether packed numbers are unpacked, and characters are joined into text. */
  decode?: boolean;
}

/** A longer line is drawn as the least and the greatest value of each of `BUCKETS` runs. */
const MAX_POINTS = 100_000;
const BUCKETS = 2000;
/** A longer line is not read unasked. */
const QUICK_POINTS = 50_000_000;
const LONGEST_SCALAR = 100_000;

/** `afterRead` is called whenever values were read, as that may bring warnings. */
export function datasetView(
  engine: Hdf5Engine,
  dataset: Dataset,
  memory: { name?: string },
  afterRead: () => void,
  signal: AbortSignal,
): Content | Promise<Content> {
  const { object } = dataset;
  if (object.isBareDimension)
    return h(
      "p",
      { className: "dim" },
      `It is a netCDF dimension of ${object.shape?.[0]}, and holds no data.`,
    );
  if (!object.packing && !object.isCharacterArray)
    return valuesView(engine, dataset, memory, afterRead, signal);

  const panel = new Panel(signal, h("div", { className: "stack grow" }));
  const show = (decode: boolean) => {
    // The last axis of characters becomes the text.
    const shape = decode && object.isCharacterArray ? object.shape!.slice(0, -1) : object.shape;
    // The units are those of the real values.
    const label = object.packing && !decode ? "stored value" : dataset.label;
    const shown = { ...dataset, decode, label, object: { ...object, shape } };
    return panel.show((signal) => valuesView(engine, shown, memory, afterRead, signal));
  };
  const choice = object.packing
    ? [notice("warning", `The stored values are packed: ${object.packing}.`), checkbox("Unpack", false, show)]
    : checkbox("Show as text", true, show);
  return [choice, show(!object.packing)];
}

async function valuesView(
  engine: Hdf5Engine,
  dataset: Dataset,
  memory: { name?: string },
  afterRead: () => void,
  signal: AbortSignal,
): Promise<Content> {
  const { path, object, decode } = dataset;
  const { shape, fields } = object;
  if (!shape || shape.includes(0)) return h("p", { className: "dim" }, "It has no elements.");
  if (shape.length === 0) {
    const cells = await engine
      .call("cells", { part: { path, decode }, longest: LONGEST_SCALAR }, signal)
      .finally(afterRead);
    if (fields.length > 0) return facts(fields.map(([name], at) => [name, [cells[at]!]]));
    return h(
      "pre",
      { className: "scalar" },
      cells[0],
      object.units && h("span", { className: "dim" }, ` ${object.units}`),
    );
  }
  const values = new Values(engine, dataset, shape, afterRead);
  const long = shape.filter((length) => length > 1);
  const canPlot = object.isNumber || fields.some(([, isNumber]) => isNumber);
  const all: Tab[] = [["Table", (signal) => values.table(signal)]];
  const add = (isPreferred: boolean, tab: Tab) =>
    all[isPreferred && object.isNumber ? "unshift" : "push"](tab);
  if (canPlot && long.length > 0)
    add((dataset.isLog === true || long.at(-1)! > 8) && long.at(-1)! <= QUICK_POINTS, [
      "Line",
      values.withField(values.line),
    ]);
  if (canPlot && long.length > 1)
    add(
      long.slice(-2).every((length) => length > 4),
      ["Heat map", values.withField(values.heatMap)],
    );
  const { bar, panel } = tabs(all, signal, long.at(-1)! > QUICK_POINTS ? {} : memory);
  return [dataset.notes?.map((note) => notice("warning", note)), all.length > 1 && bar, panel];
}

class Values {
  private readonly axes: Coordinates[];
  private readonly indices: number[];
  private readonly name: string;

  constructor(
    private readonly engine: Hdf5Engine,
    private readonly dataset: Dataset,
    shape: number[],
    private readonly afterRead: () => void,
  ) {
    this.axes = shape.map(
      (length, axis) =>
        dataset.axes[axis] ?? new Coordinates(shape.length > 1 ? `axis ${axis}` : "index", length),
    );
    this.indices = shape.map(() => 0);
    this.name = dataset.name ?? nameText(lastPart(dataset.path));
  }

  private part(slice: string, field: string | undefined): Part {
    return { path: this.dataset.path, decode: this.dataset.decode, slice, field };
  }

  /** Records are plotted one field at a time. */
  withField(plot: (field: string | undefined, signal: AbortSignal) => Content): View {
    const fields = this.dataset.object.fields.filter(([, isNumber]) => isNumber).map(([name]) => name);
    return (signal) => {
      const panel = new Panel(signal, h("div", { className: "stack grow" }));
      const show = (index: number) => panel.show((signal) => plot.call(this, fields[index], signal));
      return [fields.length > 0 && select("Field", fields, 0, show), show(0)];
    };
  }

  table(signal: AbortSignal): Content {
    const roles =
      this.axes.length > 1 && this.dataset.object.fields.length === 0 ? ["Rows", "Columns"] : ["Rows"];
    return slicer(this.axes, this.indices, roles, signal, (cut, signal) => {
      const cells = cellsOf(this.engine, this.dataset, this.axes, cut);
      const read: Cells["read"] = (...wanted) =>
        Promise.resolve(cells.read(...wanted)).finally(this.afterRead);
      return new Grid({ ...cells, read }, signal);
    });
  }

  line(field: string | undefined, signal: AbortSignal): Content {
    return slicer(this.axes, this.indices, ["Along"], signal, (cut, signal) => {
      const given = this.axes[cut.shown[0]!]!;
      const x = given.length > MAX_POINTS ? given.ordered() : given;
      const load = (range: Range | undefined, signal: AbortSignal) =>
        this.curve(cut, x, field, range, signal).finally(this.afterRead);
      return new LinePlot(
        { name: this.name, xLabel: x.label, yLabel: field ?? this.dataset.label, isIndex: !x.values, load },
        signal,
      );
    });
  }

  private async curve(
    cut: Cut,
    along: Coordinates,
    field: string | undefined,
    range: Range | undefined,
    signal: AbortSignal,
  ): Promise<Curves> {
    const [first, last] = along.indices(range);
    // One more at each end, so that the line runs out of the view.
    const [start, end] = [Math.max(0, first - 1), Math.min(along.length, last + 1)];
    const part = this.part(cut.slice(`${start}:${end}`), field);
    const label = field ?? this.dataset.label;
    if (end - start > MAX_POINTS) {
      const { width, low, high } = await this.engine.call("envelope", { part, buckets: BUCKETS }, signal);
      const run = (at: number): Range => [start + at * width, Math.min(end, start + (at + 1) * width) - 1];
      const x = low.map((_, at) => along.centre(run(at)[0]));
      const xText = (at: number) =>
        run(at)
          .map((index) => along.text(index))
          .join(" to ");
      const note = `The least and the greatest of each ${grouped(width)} values are shown. Zoom in to see all.`;
      return { series: [{ label, x, y: low, high, xText }], note };
    }
    const y = await this.engine.call("numbers", part, signal);
    const { errors: path } = this.dataset;
    const errors =
      path && !field ? floats(await this.engine.call("numbers", { ...part, path }, signal)) : undefined;
    const x = Float64Array.from({ length: end - start }, (_, at) => along.centre(start + at));
    return {
      series: [
        {
          label,
          x,
          y,
          errors,
          style: along.hasEdges ? "steps" : undefined,
          xText: (at) => along.text(start + at),
        },
      ],
    };
  }

  heatMap(field: string | undefined, signal: AbortSignal): Content {
    return slicer(this.axes, this.indices, ["Y", "X"], signal, ({ shown, slice }, signal) => {
      const [y, x] = shown.map((axis) => this.axes[axis]!) as [Coordinates, Coordinates];
      const load = async (rows: Stride, columns: Stride, signal: AbortSignal) => {
        const ranges = [rows, columns].map(
          ({ start, step, count }) => `${start}:${start + (count - 1) * step + 1}:${step}`,
        );
        const part = this.part(slice(...ranges), field);
        const values = await this.engine.call("numbers", part, signal).finally(this.afterRead);
        return shown[0]! > shown[1]! ? transposed(values, rows.count) : values;
      };
      // Without real axes it is taken for an image, whose pixels are square.
      const [isImage, aspect] = [!x.values && !y.values, x.length / y.length];
      const frame = { name: this.name, aspect: isImage && aspect > 1 / 3 && aspect < 3 ? aspect : undefined };
      return new HeatMap(
        { ...frame, x, y, zLabel: field ?? this.dataset.label, isTopDown: isImage, load },
        signal,
      );
    });
  }
}

function transposed(values: NumberArray, width: number): NumberArray {
  const [result, height] = [values.slice(), values.length / width];
  for (let at = 0; at < values.length; at++)
    result[(at % width) * height + Math.floor(at / width)] = values[at]!;
  return result;
}
