// Scrolling through more rows or columns than a browser can lay out.

import { clamp } from "./format.js";

/** Browsers stop laying out at a few times this many pixels. */
const MAX_EXTENT = 8_000_000;

/** One direction of a scrolling element, counted in whole cells. */
export class Track {
  /** The first cell in view, and how many fit. */
  first = 0;
  room = 1;
  private range = 0;
  /** Where the scroll bar was last put or seen. A long track has many cells for each such place. */
  private position = 0;

  constructor(
    private readonly element: HTMLElement,
    private readonly property: "scrollTop" | "scrollLeft",
    public count: number,
  ) {}

  get end(): number {
    return Math.min(this.count, this.first + this.room);
  }

  private get last(): number {
    return Math.max(0, this.count - this.room);
  }

  /** Returns by how many pixels the content must be longer than the element. */
  layOut(pixels: number, cellSize: number): number {
    this.room = Math.max(1, Math.floor(pixels / cellSize));
    this.first = Math.min(this.first, this.last);
    this.range = Math.min(this.last * cellSize, MAX_EXTENT);
    return this.range;
  }

  moveTo(first: number): void {
    this.first = clamp(first, 0, this.last);
    this.element[this.property] = (this.first / (this.last || 1)) * this.range;
    this.position = this.element[this.property];
  }

  reveal(cell: number): void {
    this.moveTo(clamp(this.first, cell - this.room + 1, cell));
  }

  followScrollBar(): void {
    if (this.element[this.property] === this.position) return;
    this.position = this.element[this.property];
    const isAtEnd = this.position >= this.range - 1;
    this.first = isAtEnd
      ? this.last
      : clamp(Math.round((this.position / this.range) * this.last), 0, this.last);
  }

  /** Whether a turn of the wheel would skip cells. */
  get isCompressed(): boolean {
    return this.range === MAX_EXTENT;
  }
}
