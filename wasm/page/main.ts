// The frame of the page: its header, and whatever is open below it.

import { embedded } from "./embedded.js";
import { acceptDrops, picker } from "./input.js";
import type { Given } from "./messages.js";
import { type Candidate, candidatesIn, open } from "./opening.js";
import { activityBar } from "./ui/activity.js";
import { button, h } from "./ui/dom.js";
import { Panel, notice, problem } from "./ui/panel.js";
import { tabs } from "./ui/tabs.js";
import { themeButton } from "./ui/theme.js";

const EXAMPLES = {
  hdf5: "NeXus scan",
  fits: "Fit archive",
  neutrons: "Neutron events",
  bundle: "Run bundle",
};

const [filePicker, folderPicker] = [picker(false, show), picker(true, show)];
const [title, navigation] = [h("div", { className: "title" }), h("nav")];
const main = new Panel(new AbortController().signal, h("main"));

function show(pending: Given | Promise<Given>, chosen?: Candidate): void {
  main.show(async (signal) => {
    setTitle();
    let [name, back]: [string, HTMLElement | false] = ["", false];
    try {
      const given = await pending;
      const candidates = await candidatesIn(given);
      signal.throwIfAborted();
      const candidate = chosen ?? (candidates.length === 1 ? candidates[0] : undefined);
      if (!candidate)
        return candidates.length > 0
          ? chooser(given, candidates)
          : welcome(notice("error", "The folder is empty."));
      name = candidate.path.split("/").findLast(Boolean) ?? "bundle";
      back = candidates.length > 1 && button("← All files", () => show(given));
      const opened = await open(given, candidate, signal);
      const { bar, panel } = tabs(opened.tabs, signal);
      setTitle(name, back, h("h1", { title: name }, name), h("span", { className: "badge" }, opened.kind));
      navigation.append(bar);
      return panel;
    } catch (error) {
      signal.throwIfAborted();
      setTitle(undefined, back);
      return welcome(problem(error, name && `${name} cannot be opened: `));
    }
  });
}

function setTitle(name?: string, ...parts: (HTMLElement | false)[]): void {
  document.title = name ? `${name} – labarc` : "labarc";
  title.replaceChildren(...parts.filter((part) => part !== false));
  navigation.replaceChildren();
}

function chooser(given: Given, candidates: Candidate[]): HTMLElement {
  const [list, shown] = [h("ul", { className: "choices" }), 500];
  const fill = (text: string) => {
    const found = candidates.filter(({ path }) => path.toLowerCase().includes(text.toLowerCase()));
    const items = found.slice(0, shown).map((candidate) => {
      const kind = candidate.isBundle && h("span", { className: "badge" }, "Run bundle");
      return h(
        "li",
        {},
        button([candidate.path, kind], () => show(given, candidate)),
      );
    });
    if (found.length > shown) items.push(h("li", { className: "dim" }, `and ${found.length - shown} more`));
    list.replaceChildren(...items);
  };
  const filter = h("input", {
    type: "search",
    placeholder: "Filter",
    ariaLabel: "Filter",
    oninput: () => fill(filter.value),
  });
  fill("");
  return h("div", { className: "page" }, h("h2", {}, "Which one?"), filter, list);
}

function welcome(message?: HTMLElement): HTMLElement {
  const examples = Object.entries(EXAMPLES).map(([key, name]) =>
    button(name, () => show(embedded(`example-${key}`).then((files) => ({ files, isFolder: true })))),
  );
  const target = h(
    "div",
    { className: "drop-target" },
    h("h1", {}, "Drop an HDF5 file or a run bundle here"),
    h("p", {}, "It stays on this computer. The page uses no network, and reads only what you look at."),
    h(
      "div",
      { className: "row" },
      button("Choose a file", () => filePicker.click(), "primary"),
      button("Choose a folder", () => folderPicker.click()),
    ),
  );
  const offer = [
    h("p", { className: "dim" }, "Or look at an example"),
    h("div", { className: "row" }, examples),
  ];
  return h("div", { className: "welcome" }, message, target, offer);
}

const actions = [
  button("Open file", () => filePicker.click()),
  button("Open folder", () => folderPicker.click()),
  themeButton(),
];
const header = h(
  "header",
  {},
  h("span", { className: "brand" }, "labarc"),
  title,
  navigation,
  h("div", { className: "row actions" }, actions),
);
document.body.append(header, main.element, activityBar, filePicker, folderPicker);
acceptDrops(show);
main.show(() => welcome());
