// Saving what a view shows.

import { Cancelled, track } from "./activity.js";
import { button, fill, h } from "./dom.js";
import { problem } from "./panel.js";

export interface Sheet {
  headings: string[];
  /** Whether a column holds text from the file, and not numbers. */
  isText(column: number): boolean;
  rows: number;
  read(start: number, end: number, signal: AbortSignal): string[][] | Promise<string[][]>;
}

const CELLS_AT_ONCE = 50_000;
/** A browser holds a download in memory until it is whole. */
const MAX_CELLS = 20_000_000;

export function save(name: string, content: Blob): void {
  const link = h("a", {
    href: URL.createObjectURL(content),
    download: name.replace(/[^\p{L}\p{N}.-]+/gu, "_").replace(/^[_.]+/, ""),
  });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

export function csvButton(name: string, sheet: () => Sheet, signal: AbortSignal): HTMLElement {
  const failure = h("span");
  const run = async () => {
    try {
      fill(failure);
      save(`${name}.csv`, await csv(sheet(), signal));
    } catch (error) {
      fill(failure, problem(error));
    }
  };
  return h(
    "span",
    { className: "row" },
    failure,
    button("CSV", () => void run()),
  );
}

export function checkSize(cells: number): void {
  if (cells > MAX_CELLS) throw new Error("That is too much for a browser. Use “labarc export”.");
}

async function csv(sheet: Sheet, signal: AbortSignal): Promise<Blob> {
  checkSize(sheet.rows * sheet.headings.length);
  let isCancelled = false;
  const activity = track(() => (isCancelled = true));
  const parts = [new Blob([line(sheet.headings, () => true)])];
  const step = Math.ceil(CELLS_AT_ONCE / sheet.headings.length);
  try {
    for (let start = 0; start < sheet.rows; start += step) {
      const rows = await sheet.read(start, Math.min(start + step, sheet.rows), signal);
      parts.push(new Blob([rows.map((row) => line(row, sheet.isText)).join("")]));
      activity.update({ bytesRead: 0, fraction: start / sheet.rows });
      await new Promise((resolve) => setTimeout(resolve));
      signal.throwIfAborted();
      if (isCancelled) throw new Cancelled();
    }
  } finally {
    activity.end();
  }
  return new Blob(parts, { type: "text/csv" });
}

function line(cells: string[], isText: (column: number) => boolean): string {
  const cell = (text: string, column: number) => {
    // A spreadsheet would run such text as a formula. Among numbers, an enum's name is text too.
    const isNumber = () => !isText(column) && (text === "-inf" || !Number.isNaN(Number(text)));
    const safe = /^[=+\-@\t\r]/.test(text) && !isNumber() ? `'${text}` : text;
    return /[",\r\n]/.test(safe) || (safe === "" && cells.length === 1)
      ? `"${safe.replaceAll('"', '""')}"`
      : safe;
  };
  return `${cells.map(cell).join(",")}\n`;
}
