// One object: its values, its attributes and its storage.

import type { Description, Facts } from "../../lib/protocol.js";
import { type Content, button, facts, h, section } from "../ui/dom.js";
import { count, nameText, withUnits } from "../ui/format.js";
import { Panel, type View, notice, problem } from "../ui/panel.js";
import { table } from "../ui/table.js";
import { warnings } from "../verify.js";
import { type Dataset, datasetView } from "./dataset.js";
import { nxLog } from "./log.js";
import { nxData } from "./nexus.js";
import { type Hdf5Engine, child, lastPart } from "./paths.js";

export interface Browser {
  names: Hdf5Engine;
  engine: Hdf5Engine;
  fileFacts: Facts;
  /** The kind of view that the user chose last. */
  memory: { name?: string };
  open(path: string): void;
}

const SHOWN_MEMBERS = 40;
const SHOWN_ATTRIBUTES = 1000;

export function objectView(browser: Browser, path: string): View {
  return async (signal) => {
    const title = h("h2", { className: "path" }, nameText(path));
    const object = await browser.names.call("describe", { path }, signal).catch((error: Error) => error);
    if (object instanceof Error) return h("div", { className: "page" }, title, problem(object));

    const doubts = new Panel(signal);
    const isRelevant = (finding: { object: string }) => finding.object === "/" || finding.object === path;
    const afterRead = () =>
      doubts.show((signal) =>
        warnings(browser.engine, signal, (it) => object.kind === "group" || isRelevant(it)),
      );
    afterRead();
    const hasValues = object.kind === "dataset" || object.nxClass === "NXdata" || object.isLog;
    const values: View = async (signal) => {
      const ofGroup = object.isLog ? nxLog : nxData;
      const dataset =
        object.kind === "dataset" ? plain(path, object) : await ofGroup(browser.engine, path, signal);
      return dataset && datasetView(browser.engine, dataset, browser.memory, afterRead, signal);
    };
    const details = [
      object.attributes.length > 0 && section("Attributes", attributes(object)),
      object.kind === "group" && new Panel(signal).show(members(browser, path)),
      path === "/" && section("File", facts(browser.fileFacts)),
      object.facts.length > 0 && section(object.kind === "group" ? "Group" : "Elements", facts(object.facts)),
      object.kind === "dataset" && new Panel(signal).show(storage(browser, path)),
    ];
    return h(
      "div",
      { className: "page" },
      h("div", { className: "row" }, title, h("span", { className: "badge" }, object.nxClass ?? object.kind)),
      object.faults.map((fault) => notice("error", fault)),
      doubts.element,
      hasValues && new Panel(signal, h("div", { className: "stack values" })).show(values),
      h("div", { className: "cards" }, details),
    );
  };
}

function plain(path: string, object: Description): Dataset {
  return {
    path,
    object,
    label: withUnits(object.longName ?? nameText(lastPart(path)), object.units),
    axes: [],
  };
}

function attributes({ attributes }: Description): Content {
  const rows = attributes
    .slice(0, SHOWN_ATTRIBUTES)
    .map(([name, type, value]) => [
      nameText(name),
      h("span", { className: "value" }, value),
      h("span", { className: "dim" }, type),
    ]);
  const more = attributes.length - rows.length;
  return [
    table("Attributes", ["Name", "Value", "Type"], rows),
    more > 0 && h("p", { className: "dim" }, `and ${more} more`),
  ];
}

function storage({ names }: Browser, path: string): View {
  return async (signal) => {
    const stored = await names.call("storage", { path }, signal);
    return section(
      "Storage",
      facts(stored.facts),
      stored.faults.map((fault) => notice("error", fault)),
    );
  };
}

/** The first members of a group, with the value of each that has just one. */
function members({ names, open }: Browser, group: string): View {
  return async (signal) => {
    const links = await names.call("links", { path: group }, signal);
    const summary = async (path: string) => {
      const object = await names.call("describe", { path }, signal);
      const { kind, shape, type, nxClass, units, fields } = object;
      if (object.isBareDimension) return h("span", { className: "dim" }, `a dimension of ${shape?.[0]}`);
      if (!shape?.every((length) => length === 1) || fields.length > 0) {
        return h(
          "span",
          { className: "dim" },
          shape ? withUnits(`${shape.join("×")} ${type}`, units) : (nxClass ?? kind),
        );
      }
      const [text] = await names.call("cells", { part: { path, decode: true }, longest: 200 }, signal);
      return h("span", { className: "value" }, text, units && ` ${units}`);
    };
    const row = async ({ name }: { name: string }) => {
      const unreadable = (error: Error) =>
        h("span", { className: "broken", title: error.message }, "unreadable");
      return [
        button(nameText(name), () => open(child(group, name)), "link"),
        await summary(child(group, name)).catch(unreadable),
      ];
    };
    const rows = await Promise.all(links.slice(0, SHOWN_MEMBERS).map(row));
    const more = links.length > rows.length && h("p", { className: "dim" }, "The tree has the others.");
    return section(
      count(links.length, "member"),
      rows.length > 0 && table("Members", ["Name", "Holds"], rows),
      more,
    );
  };
}
