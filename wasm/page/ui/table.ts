// Tables whose values are all at hand.

import type { Range } from "../../lib/protocol.js";
import type { Column } from "../../lib/types.js";
import { type Content, h } from "./dom.js";
import { type Sheet, csvButton } from "./export.js";
import { exact, rounded, sequence } from "./format.js";
import { Grid } from "./grid.js";

/** Up to this many rows are laid out whole, so that they wrap and the browser can search them. */
const FEW_ROWS = 300;
/** Longer text scrolls within its cell. */
const LONG_TEXT = 200;

/** A heading that starts with `>` is that of numbers. */
export function table(label: string, headings: string[], rows: Content[][]): HTMLElement {
  const style = (column: number) => ({ className: headings[column]!.startsWith(">") ? "number" : "" });
  const head = headings.map((heading, column) =>
    h("th", { scope: "col", ...style(column) }, heading.replace(/^[> ]/, "")),
  );
  const body = rows.map((row) =>
    h(
      "tr",
      {},
      row.map((cell, column) => h("td", style(column), cell)),
    ),
  );
  const whole = h("table", { ariaLabel: label }, h("thead", {}, h("tr", {}, head)), h("tbody", {}, body));
  return h("div", { className: "table" }, whole);
}

/** Rounded, with every digit in its tooltip. */
export function number(value: number | null | undefined): Content {
  return typeof value === "number" && h("span", { title: String(value) }, rounded(value));
}

export function isText({ values }: Column): boolean {
  return Array.isArray(values) && values.some((value) => typeof value === "string");
}

export function textOf(columns: Column[], [start, end]: Range): string[][] {
  return sequence(start, end).map((row) =>
    columns.map(({ values }) => (row < values.length ? exact(values, row) : "")),
  );
}

export function sheetOf(columns: Column[]): Sheet {
  const texts = columns.map(isText);
  return {
    headings: columns.map(({ name }) => name),
    isText: (column) => texts[column]!,
    rows: Math.max(0, ...columns.map(({ values }) => values.length)),
    read: (start, end) => textOf(columns, [start, end]),
  };
}

export function gridOf(name: string, columns: Column[], signal: AbortSignal): HTMLElement {
  const { headings, isText, rows } = sheetOf(columns);
  const read = (rows: Range, range: Range) => textOf(columns.slice(...range), rows);
  return new Grid(
    { name, rows, columns: columns.length, heading: (at) => headings[at]!, isText, read },
    signal,
  ).element;
}

export function dataTable(name: string, columns: Column[], signal: AbortSignal): HTMLElement {
  const sheet = sheetOf(columns);
  if (sheet.rows > FEW_ROWS) return gridOf(name, columns, signal);
  const cell = ({ name, values }: Column, row: number) => {
    const value = values[row];
    if (typeof value === "number" && !Number.isSafeInteger(value)) return number(value);
    if (typeof value === "string" && value.length > LONG_TEXT)
      return h("span", { className: "value" }, value);
    const isMarked = ["severity", "level"].includes(name) && (value === "error" || value === "warning");
    return isMarked ? h("span", { className: `badge ${value}` }, value) : exact(values, row);
  };
  const headings = sheet.headings.map((heading, column) => (sheet.isText(column) ? " " : ">") + heading);
  const rows = sequence(0, sheet.rows).map((row) => columns.map((column) => cell(column, row)));
  return withExport(table(name, headings, rows), name, columns, signal);
}

export function withExport(
  shown: HTMLElement,
  name: string,
  columns: Column[],
  signal: AbortSignal,
): HTMLElement {
  return h(
    "div",
    { className: "exportable" },
    shown,
    csvButton(name, () => sheetOf(columns), signal),
  );
}

export function find(columns: Column[], name: string): Column["values"] | undefined {
  return columns.find((column) => column.name === name)?.values;
}
