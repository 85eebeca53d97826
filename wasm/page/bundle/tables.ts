// A bundle's events, status, log and other tables.

import type { Range } from "../../lib/protocol.js";
import type { Column } from "../../lib/types.js";
import { type Content, h, select } from "../ui/dom.js";
import { count, sequence } from "../ui/format.js";
import { Grid } from "../ui/grid.js";
import { Panel, type View } from "../ui/panel.js";
import { dataTable, isText, textOf } from "../ui/table.js";
import type { BundleEngine } from "./tabs.js";

const JOURNAL_COLUMNS = {
  events: ["severity", "source", "kind", "message", "metadata_json"],
  status: ["adapter", "device", "health", "fields_json"],
};

/** A whole table. Only the two databases are small enough, as they are read whole anyway. */
export async function readJournal(
  engine: BundleEngine,
  table: keyof typeof JOURNAL_COLUMNS,
  signal: AbortSignal,
): Promise<Column[]> {
  const parts = await engine.call("rows", { table, start: 0, count: Number.MAX_SAFE_INTEGER }, signal);
  const column = (name: string) => {
    const at = parts[0]!.findIndex((it) => it.name === name);
    return { name, values: parts.flatMap((part) => Array.from<Column["values"][number]>(part[at]!.values)) };
  };
  const seconds = column("t_mono_ns").values.map((time) => Number(time) / 1e9);
  return [{ name: "time (s)", values: seconds }, ...JOURNAL_COLUMNS[table].map(column)];
}

export async function journal(
  engine: BundleEngine,
  table: keyof typeof JOURNAL_COLUMNS,
  signal: AbortSignal,
): Promise<Content> {
  return searchable(table, await readJournal(engine, table, signal), signal);
}

export function searchable(name: string, columns: Column[], signal: AbortSignal): Content {
  const all = sequence(0, columns[0]!.values.length);
  const [panel, total] = [
    new Panel(signal, h("div", { className: "stack grow" })),
    h("span", { className: "dim", role: "status" }),
  ];
  let lines: string[] | undefined;
  const show = () =>
    panel.show((signal) => {
      const words = filter.value.toLowerCase().split(/\s+/).filter(Boolean);
      if (words.length > 0)
        lines ??= all.map((row) =>
          columns
            .map(({ values }) => values[row])
            .join(" ")
            .toLowerCase(),
        );
      const kept = all.filter((row) => words.every((word) => lines![row]!.includes(word)));
      total.textContent = count(kept.length, "row");
      return dataTable(
        name,
        columns.map(({ name, values }) => ({ name, values: kept.map((row) => values[row]!) })),
        signal,
      );
    });
  const filter: HTMLInputElement = h("input", {
    type: "search",
    placeholder: "Filter",
    ariaLabel: "Filter",
    oninput: show,
  });
  return [h("div", { className: "row" }, filter, total), show()];
}

export function tablesView(engine: BundleEngine): View {
  return async (signal) => {
    const names = (await engine.call("summary", {}, signal)).tables.map(([name]) => name);
    const panel = new Panel(signal, h("div", { className: "stack grow" }));
    const show = (index: number) => panel.show((signal) => grid(engine, names[index]!, signal));
    return [select("Table", names, 0, show), show(0)];
  };
}

async function grid(engine: BundleEngine, table: string, signal: AbortSignal): Promise<Content> {
  const rows = await engine.call("count", { table }, signal);
  const first = (await engine.call("rows", { table, start: 0, count: 1 }, signal))[0]!;
  // A column that starts with missing values shows only later that it is text.
  const texts = first.map(isText);
  const read = async ([start, end]: Range, columns: Range, signal: AbortSignal) => {
    const parts = await engine.call("rows", { table, start, count: end - start }, signal);
    for (const part of parts) part.forEach((column, at) => (texts[at] ||= isText(column)));
    return parts.flatMap((part) => textOf(part.slice(...columns), [0, part[0]!.values.length]));
  };
  const cells = {
    name: table,
    rows,
    columns: first.length,
    heading: (at: number) => first[at]!.name,
    isText: (at: number) => texts[at]!,
    read,
  };
  return new Grid(cells, signal).element;
}
