// A slice of a dataset as the cells of a table.

import type { Range } from "../../lib/protocol.js";
import type { Coordinates } from "../plots/coordinates.js";
import { nameText, sequence } from "../ui/format.js";
import type { Cells } from "../ui/grid.js";
import type { Dataset } from "./dataset.js";
import { type Hdf5Engine, lastPart } from "./paths.js";
import type { Cut } from "./slicer.js";

const LONGEST_CELL = 1000;

/** Its columns lie along the cut's second axis, or else are the fields of its records. */
export function cellsOf(
  engine: Hdf5Engine,
  { path, object, name, label, axisHeading, decode }: Dataset,
  axes: Coordinates[],
  { shown, slice }: Cut,
): Cells {
  const [down, across] = shown.map((axis) => axes[axis]!) as [Coordinates, Coordinates?];
  const isTransposed = across && shown[0]! > shown[1]!;
  const read = async (rows: Range, columns: Range, signal: AbortSignal, isWhole: boolean) => {
    const part = { path, decode, slice: slice(rows.join(":"), columns.join(":")) };
    const text = await engine.call("cells", { part, longest: isWhole ? undefined : LONGEST_CELL }, signal);
    const height = rows[1] - rows[0];
    // Records come with all their fields.
    const [width, skipped] = [text.length / height, across ? 0 : columns[0]];
    const at = (row: number, column: number) =>
      isTransposed ? column * height + row : row * width + skipped + column;
    return sequence(0, height).map((row) =>
      sequence(0, columns[1] - columns[0]).map((column) => text[at(row, column)]!),
    );
  };
  const cells: Cells = {
    name: name ?? nameText(lastPart(path)),
    rows: down.length,
    columns: across?.length ?? Math.max(1, object.fields.length),
    heading: (column) => across?.text(column) ?? object.fields[column]?.[0] ?? label,
    isText: (column) => !(object.fields[column]?.[1] ?? object.isNumber),
    read,
  };
  return down.values ? withAxis(cells, down, axisHeading ?? down.label) : cells;
}

/** Puts the values of the rows' real axis in a first column. */
function withAxis(cells: Cells, axis: Coordinates, heading: string): Cells {
  return {
    ...cells,
    columns: cells.columns + 1,
    heading: (column) => (column === 0 ? heading : cells.heading(column - 1)),
    isText: (column) => column > 0 && cells.isText(column - 1),
    async read(rows, [start, end], ...rest) {
      const text = await cells.read(rows, [Math.max(0, start - 1), end - 1], ...rest);
      return start > 0 ? text : text.map((row, at) => [axis.text(rows[0] + at), ...row]);
    },
  };
}
