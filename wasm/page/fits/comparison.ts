// Models that were fitted to the same data, the best first.

import type { FitLine, Ranking } from "../../lib/protocol.js";
import type { Hdf5Engine } from "../hdf5/paths.js";
import { type Content, h, section, select } from "../ui/dom.js";
import { Panel, type View, notice } from "../ui/panel.js";
import { dataTable } from "../ui/table.js";

const METRICS = ["chi2_red", "chi2_red_raw", "aic", "bic"];

export function comparisonView(engine: Hdf5Engine): View {
  return async (signal) => {
    const { fits } = await engine.call("fits", {}, signal);
    const panel = new Panel(signal);
    const show = (index: number) =>
      panel.show(async (signal) => {
        const groups = await engine.call("compare", { metric: METRICS[index]! }, signal);
        if (groups.length === 0)
          return notice("warning", "No two fits were made on the same data, so there is nothing to rank.");
        return groups.map((group) => ranking(group, fits, signal));
      });
    const rule = h(
      "span",
      { className: "dim" },
      "Only fits of the same values on the same axes are ranked against each other.",
    );
    return h(
      "div",
      { className: "page" },
      h("div", { className: "row wide-gaps" }, select("Rank by", METRICS, 0, show), rule),
      show(0),
    );
  };
}

function ranking({ title, metric, ranks, refusal }: Ranking, fits: FitLine[], signal: AbortSignal): Content {
  if (refusal !== null) return section(title, notice("warning", refusal));
  const others = new Set(ranks.flatMap((rank) => rank.others.map(([name]) => name)));
  const defined = (value: number | undefined) => (value === undefined || Number.isNaN(value) ? null : value);
  const columns = [
    { name: "rank", values: ranks.map((_, place) => place + 1) },
    { name: "model", values: ranks.map(({ index }) => fits[index]!.model) },
    { name: "label", values: ranks.map(({ index }) => fits[index]!.label) },
    { name: "ID", values: ranks.map(({ index }) => fits[index]!.id.slice(0, 8)) },
    { name: metric, values: ranks.map(({ value }) => value) },
    { name: "difference", values: ranks.map(({ difference }) => difference) },
    ...Array.from(others, (name) => ({
      name,
      values: ranks.map((rank) => defined(new Map(rank.others).get(name))),
    })),
  ];
  return section(
    title,
    dataTable(
      "ranking",
      columns.filter(({ values }) => values.some((value) => value !== null)),
      signal,
    ),
  );
}
