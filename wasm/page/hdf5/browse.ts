// Any HDF5 file: its tree beside the selected object.

import type { Facts } from "../../lib/protocol.js";
import { h } from "../ui/dom.js";
import { count, grouped } from "../ui/format.js";
import { Panel, type View } from "../ui/panel.js";
import { defaultPath } from "./nexus.js";
import { objectView } from "./object.js";
import type { Hdf5Engine } from "./paths.js";
import { Tree } from "./tree.js";

const MAX_FOUND = 5000;

export function browseView(names: Hdf5Engine, engine: Hdf5Engine, fileFacts: Facts): View {
  let selected: string | undefined;
  const memory = {};
  return async (signal) => {
    const detail = new Panel(signal, h("div", { className: "detail-pane" }));
    const tree: Tree = new Tree(names, signal, (path) => {
      selected = path;
      detail.show(
        objectView({ names, engine, fileFacts, memory, open: (other) => void tree.reveal(other) }, path),
      );
    });
    void tree.reveal((selected ??= await defaultPath(names, signal)));

    const outcome = new Panel(signal, h("div", { className: "dim found", role: "status" }));
    const search = h("input", {
      type: "search",
      placeholder: "Search paths ( / )",
      ariaLabel: "Search paths",
    });
    search.oninput = () =>
      outcome.show(async (signal) => {
        const text = search.value.trim();
        const found = text ? await names.call("find", { text, limit: MAX_FOUND }, signal) : undefined;
        await tree.showFound(found?.paths);
        return (
          found &&
          count(found.total, "path") +
            (found.total > MAX_FOUND ? `, of which ${grouped(MAX_FOUND)} are listed` : "")
        );
      });
    search.onkeydown = (event) => {
      if (event.key === "ArrowDown" || event.key === "Enter") tree.element.focus();
    };
    const focusSearch = (event: KeyboardEvent) => {
      if (event.key !== "/" || event.target instanceof HTMLInputElement) return;
      event.preventDefault();
      search.focus();
    };
    addEventListener("keydown", focusSearch, { signal });
    return h(
      "div",
      { className: "split" },
      h("aside", {}, search, outcome.element, tree.element),
      detail.element,
    );
  };
}
