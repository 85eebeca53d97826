// Where the elements along one axis of an array lie.

import type { Range } from "../../lib/protocol.js";
import type { NumberArray } from "../../lib/types.js";
import { clamp, exact } from "../ui/format.js";

export function floats(values: ArrayLike<unknown>): Float64Array {
  if (values instanceof Float64Array) return values;
  const converted = new Float64Array(values.length);
  for (let at = 0; at < values.length; at++) converted[at] = Number(values[at] ?? NaN);
  return converted;
}

export class Coordinates {
  /** 1 if they rise, -1 if they fall, and 0 if they are in no order. */
  readonly direction: number;
  private readonly numbers: Float64Array | undefined;

  /** `values` are those of the elements, or one more for the edges between them. Without any, it is the index. */
  constructor(
    readonly label: string,
    readonly length: number,
    readonly values?: NumberArray,
  ) {
    const numbers = (this.numbers = values && floats(values));
    const direction = numbers && numbers.length > 1 ? Math.sign(numbers[1]! - numbers[0]!) : 1;
    const isOrdered = (value: number, at: number) =>
      Number.isFinite(value) && (at === 0 || (value - numbers![at - 1]!) * direction > 0);
    this.direction = !numbers || numbers.every(isOrdered) ? direction : 0;
  }

  get isWhole(): boolean {
    return !this.numbers || (!this.hasEdges && this.numbers.every(Number.isInteger));
  }

  get hasEdges(): boolean {
    return this.values?.length === this.length + 1;
  }

  /** These, if cells can be drawn at them, and else the index. */
  ordered(): Coordinates {
    return this.direction ? this : new Coordinates(`index of ${this.label}`, this.length);
  }

  centre(index: number): number {
    if (!this.numbers) return index;
    return this.hasEdges ? (this.numbers[index]! + this.numbers[index + 1]!) / 2 : this.numbers[index]!;
  }

  /** Where the element at `index` begins. */
  edge(index: number): number {
    if (this.hasEdges) return this.numbers![index]!;
    if (this.length === 1) return this.centre(0) + index - 0.5;
    const inner = clamp(index, 1, this.length - 1);
    const [before, after] = [this.centre(inner - 1), this.centre(inner)];
    return (before + after) / 2 + (index - inner) * (after - before);
  }

  extent([start, end]: Range = [0, this.length]): Range {
    const [first, last] = [this.edge(start), this.edge(end)];
    return first < last ? [first, last] : [last, first];
  }

  /** The element at a position: -1 before the first, and `length` after the last. */
  indexAt(position: number): number {
    let [low, high] = [-1, this.length];
    while (low < high) {
      const middle = Math.ceil((low + high) / 2);
      if ((position - this.edge(middle)) * this.direction >= 0) low = middle;
      else high = middle - 1;
    }
    return low;
  }

  /** The elements that a range touches, and at least one. */
  indices(range?: Range): Range {
    if (!range || !this.direction) return [0, this.length];
    const ends = range.map((position) => clamp(this.indexAt(position), 0, this.length - 1));
    return [Math.min(...ends), Math.max(...ends) + 1];
  }

  text(index: number): string {
    if (!this.values) return String(index);
    return this.hasEdges
      ? `${exact(this.values, index)} to ${exact(this.values, index + 1)}`
      : exact(this.values, index);
  }
}

/** The least and the greatest finite number, of only the positive ones for a logarithmic scale. */
export function extentOf(arrays: Iterable<number>[], isLog = false): Range | undefined {
  let [least, greatest] = [Infinity, -Infinity];
  for (const array of arrays) {
    for (const value of array) {
      if (!Number.isFinite(value) || (isLog && value <= 0)) continue;
      if (value < least) least = value;
      if (value > greatest) greatest = value;
    }
  }
  return least <= greatest ? [least, greatest] : undefined;
}
