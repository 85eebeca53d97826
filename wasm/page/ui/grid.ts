// A table of any size. Only the cells in view are read and laid out.

import type { Range } from "../../lib/protocol.js";
import { fill, h, onResize } from "./dom.js";
import { checkSize, csvButton } from "./export.js";
import { count, sequence } from "./format.js";
import { Latest, problem } from "./panel.js";
import { Track } from "./scroll.js";

export interface Cells {
  name: string;
  rows: number;
  columns: number;
  heading(column: number): string;
  isText(column: number): boolean;
  /** With `isWhole`, no text is cut short. */
  read(rows: Range, columns: Range, signal: AbortSignal, isWhole: boolean): string[][] | Promise<string[][]>;
}

// As in the style sheet.
const ROW_HEIGHT = 26;
const CHARACTER_WIDTH = 7.9;
const PADDING = 22;
/** Up to this many columns are all laid out, each as wide as it needs. */
const FEW_COLUMNS = 40;
const MAX_CHARACTERS = 90;
/** How far beyond the view cells are read. */
const [SPARE_ROWS, SPARE_COLUMNS] = [100, 20];

export class Grid {
  readonly element: HTMLElement;
  private readonly table = h("table");
  private readonly content = h("div", {}, this.table);
  private readonly scroller = h("div", { className: "grid", tabIndex: 0 }, this.content);
  private readonly failure = h("div");
  private readonly down: Track;
  private readonly across: Track;
  private readonly latest: Latest;
  private readonly isWide: boolean;
  /** The longest text so far, so that columns do not jump. All columns of a wide table share one. */
  private readonly widths: number[] = [];
  private held: { rows: Range; columns: Range; text?: string[][] } | undefined;

  constructor(
    private readonly cells: Cells,
    signal: AbortSignal,
  ) {
    this.latest = new Latest(signal);
    this.isWide = cells.columns > FEW_COLUMNS;
    this.down = new Track(this.scroller, "scrollTop", cells.rows);
    this.across = new Track(this.scroller, "scrollLeft", cells.columns);
    this.table.ariaLabel = cells.name;
    this.table.ariaRowCount = String(cells.rows + 1);
    this.scroller.classList.toggle("wide", this.isWide);
    this.scroller.onscroll = () => {
      this.down.followScrollBar();
      if (this.isWide) this.across.followScrollBar();
      this.draw();
    };
    this.scroller.onkeydown = (event) => this.press(event);
    this.scroller.addEventListener("wheel", (event) => this.turn(event), { passive: false });
    onResize(this.scroller, signal, () => this.draw());
    this.element = h("div", { className: "stack grow" }, this.toolbar(signal), this.failure, this.scroller);
  }

  /** Reads the cells anew, and stays where it is. */
  refresh(): void {
    this.held = undefined;
    this.draw();
  }

  private toolbar(signal: AbortSignal): HTMLElement {
    const { name, rows, columns, heading, isText, read } = this.cells;
    const jump = (label: string, track: Track) => {
      const input = h("input", { type: "number", min: "0", max: String(track.count - 1) });
      input.oninput = () => this.move(track, Math.floor(input.valueAsNumber) || 0);
      return h("label", {}, h("span", { className: "dim" }, label), input);
    };
    const sheet = () => {
      checkSize(rows * columns);
      const all = (start: number, end: number) => read([start, end], [0, columns], signal, true);
      return { headings: sequence(0, columns).map(heading), isText, rows, read: all };
    };
    return h(
      "div",
      { className: "toolbar" },
      h("span", { className: "dim push" }, `${count(rows, "row")} × ${count(columns, "column")}`),
      rows > SPARE_ROWS && jump("Go to row", this.down),
      this.isWide && jump("Go to column", this.across),
      csvButton(name, sheet, signal),
    );
  }

  private move(track: Track, first: number): void {
    track.moveTo(first);
    this.draw();
  }

  private press(event: KeyboardEvent): void {
    const { first, room, count } = this.down;
    const row = {
      ArrowUp: first - 1,
      ArrowDown: first + 1,
      PageUp: first - room,
      PageDown: first + room,
      Home: 0,
      End: count,
    }[event.key];
    const step = this.isWide ? { ArrowLeft: -1, ArrowRight: 1 }[event.key] : undefined;
    if (row !== undefined) this.move(this.down, row);
    else if (step !== undefined) this.move(this.across, this.across.first + step);
    else return;
    event.preventDefault();
  }

  private turn(event: WheelEvent): void {
    const isDown = Math.abs(event.deltaY) >= Math.abs(event.deltaX) && !event.shiftKey;
    const [track, pixels] = isDown ? [this.down, event.deltaY] : [this.across, event.deltaX || event.deltaY];
    if (!track.isCompressed || event.ctrlKey) return;
    event.preventDefault();
    this.move(track, track.first + Math.sign(pixels) * Math.ceil(Math.abs(pixels) / ROW_HEIGHT));
  }

  private width(column: number): number {
    const characters = this.widths[this.isWide ? 0 : column] ?? 0;
    return (
      Math.max(characters, this.isWide ? String(this.cells.columns).length : 0) * CHARACTER_WIDTH + PADDING
    );
  }

  private draw(): void {
    const { clientWidth, clientHeight } = this.scroller;
    const numbersWidth = String(this.cells.rows).length * CHARACTER_WIDTH + PADDING;
    this.content.style.height = `${clientHeight + this.down.layOut(clientHeight - ROW_HEIGHT, ROW_HEIGHT)}px`;
    if (this.isWide)
      this.content.style.width = `${clientWidth + this.across.layOut(clientWidth - numbersWidth, this.width(0))}px`;
    const rows: Range = [this.down.first, this.down.end];
    const columns: Range = this.isWide ? [this.across.first, this.across.end] : [0, this.cells.columns];
    const covers = (outer: Range, inner: Range) => outer[0] <= inner[0] && inner[1] <= outer[1];
    if (!this.held || !covers(this.held.rows, rows) || !covers(this.held.columns, columns))
      void this.read(rows, columns);

    const held = this.held!;
    const style = (column: number) => ({ className: this.cells.isText(column) ? "" : "number" });
    const sized = (cell: HTMLElement, width: number) => {
      cell.style.minWidth = cell.style.maxWidth = `${width}px`;
      return cell;
    };
    const heading = (column: number) => {
      const cell = h("th", { scope: "col", ...style(column) }, this.cells.heading(column));
      return held.text ? sized(cell, this.width(column)) : cell;
    };
    const cell = (row: number, column: number) => {
      const text = held.text?.[row - held.rows[0]]?.[column - held.columns[0]] ?? "";
      return h("td", { ...style(column), title: text.length > 24 ? text : "" }, text.replaceAll("\n", "\\n"));
    };
    const line = (row: number) =>
      h(
        "tr",
        { ariaRowIndex: String(row + 2) },
        h("th", { scope: "row" }, String(row)),
        sequence(...columns).map((column) => cell(row, column)),
      );
    const head = h("tr", {}, sized(h("th"), numbersWidth), sequence(...columns).map(heading));
    fill(this.table, h("thead", {}, head), h("tbody", {}, sequence(...rows).map(line)));
  }

  private async read(rows: Range, columns: Range): Promise<void> {
    const around = ([start, end]: Range, spare: number, count: number): Range => [
      Math.max(0, start - spare),
      Math.min(count, end + spare),
    ];
    const held: typeof this.held = {
      rows: around(rows, SPARE_ROWS, this.cells.rows),
      columns: around(columns, SPARE_COLUMNS, this.cells.columns),
    };
    const signal = this.latest.next();
    this.held = held;
    try {
      held.text = await this.cells.read(held.rows, held.columns, signal, false);
    } catch (error) {
      if (!signal.aborted)
        fill(
          this.failure,
          problem(error, "", () => this.refresh()),
        );
      return;
    }
    if (signal.aborted) return;
    for (const row of [sequence(...held.columns).map(this.cells.heading), ...held.text]) {
      row.forEach((text, column) => {
        const at = this.isWide ? 0 : column;
        this.widths[at] = Math.max(
          this.widths[at] ?? 0,
          Math.min(text.length, this.isWide ? 26 : MAX_CHARACTERS),
        );
      });
    }
    fill(this.failure);
    this.draw();
    // Wider columns move the scroll bar's end.
    if (this.isWide) this.across.moveTo(this.across.first);
  }
}
