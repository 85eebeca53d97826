// The fits of an archive, beside the one that is chosen.

import type { FitLine } from "../../lib/protocol.js";
import type { Hdf5Engine } from "../hdf5/paths.js";
import { type Content, facts, h } from "../ui/dom.js";
import { rounded } from "../ui/format.js";
import { Panel, type View, notice } from "../ui/panel.js";
import { fitView } from "./fit.js";

export function fitsView(engine: Hdf5Engine): View {
  let chosen = 0;
  const memory = {};
  return async (signal) => {
    const archive = await engine.call("fits", {}, signal);
    const { fits } = archive;
    const detail = new Panel(signal, h("div", { className: "detail-pane" }));
    const choose = (index: number) => {
      chosen = index;
      items.forEach((item, at) => (item.ariaSelected = String(at === index)));
      list.setAttribute("aria-activedescendant", `fit-${index}`);
      items[index]?.scrollIntoView({ block: "nearest" });
      detail.show(
        fits[index]
          ? fitView(engine, fits, index, memory)
          : () => notice("warning", "The archive holds no fit."),
      );
    };
    const items = fits.map((fit, index) =>
      h("div", { role: "option", id: `fit-${index}`, onclick: () => choose(index) }, summary(fit)),
    );
    const files = (index: number) => fits[index]?.files.join(" + ");
    const headed = items.map((item, index) => [
      files(index) !== files(index - 1) && h("h3", { role: "presentation" }, files(index)),
      item,
    ]);
    const list = h("div", { className: "list", role: "listbox", ariaLabel: "Fits", tabIndex: 0 }, headed);
    list.onkeydown = (event) => {
      const target = { ArrowUp: chosen - 1, ArrowDown: chosen + 1, Home: 0, End: fits.length - 1 }[event.key];
      if (target === undefined) return;
      event.preventDefault();
      if (fits[target]) choose(target);
    };
    choose(chosen);
    const about = h("details", {}, h("summary", {}, "About the archive"), facts(archive.facts));
    const faults = archive.faults.map((fault) => notice("error", fault));
    return h("div", { className: "split" }, h("aside", {}, faults, list, about), detail.element);
  };
}

function summary({ kind, model, label, selection, metrics }: FitLine): Content {
  const r2 = new Map(metrics).get("r2");
  const details = [label && `“${label}”`, selection, r2 !== undefined && `R² ${rounded(r2, 4)}`];
  return [
    h(
      "div",
      { className: "row" },
      h("b", { className: "push" }, model),
      h("span", { className: "badge" }, kind),
    ),
    h("div", { className: "dim" }, details.filter(Boolean).join(" · ")),
  ];
}
