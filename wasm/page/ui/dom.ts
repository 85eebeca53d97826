// Builds elements. A string only ever becomes a text node, so no file can bring markup.

import { visible } from "./format.js";

export type Content = Node | string | false | null | undefined | Content[];

type Tags = HTMLElementTagNameMap;

export function h<K extends keyof Tags>(
  tag: K,
  properties: Partial<Tags[K]> = {},
  ...content: Content[]
): Tags[K] {
  return fill(Object.assign(document.createElement(tag), properties), content);
}

export function fill<E extends HTMLElement>(element: E, ...content: Content[]): E {
  element.replaceChildren();
  const add = (part: Content) => {
    if (Array.isArray(part)) part.forEach(add);
    else if (part) element.append(typeof part === "string" ? visible(part) : part);
  };
  add(content);
  return element;
}

export function button(content: Content, onclick: () => void, className = ""): HTMLButtonElement {
  return h("button", { type: "button", className, onclick }, content);
}

export function checkbox(label: Content, checked: boolean, change: (checked: boolean) => void): HTMLElement {
  const input = h("input", { type: "checkbox", checked, onchange: () => change(input.checked) });
  return h("label", {}, input, label);
}

export function select(
  label: string,
  options: string[],
  chosen: number,
  change: (index: number) => void,
): HTMLElement {
  const menu = h(
    "select",
    { ariaLabel: label, onchange: () => change(menu.selectedIndex) },
    options.map((option) => h("option", {}, option)),
  );
  menu.selectedIndex = chosen;
  return h("label", {}, h("span", { className: "dim" }, label), menu);
}

/** An index along an axis, to drag or to type. `describe` says what lies there. */
export function slider(
  label: string,
  length: number,
  start: number,
  change: (index: number) => void,
  describe?: (index: number) => string,
): HTMLElement {
  const limits = { min: "0", max: String(length - 1), value: String(start) };
  const output = h("output", {}, describe?.(start));
  const inputs = ["range", "number"].map((type) =>
    h("input", { type, ...limits, ariaLabel: type === "range" ? label : `${label} index` }),
  );
  for (const input of inputs) {
    input.oninput = () => {
      if (input.value === "" || !input.validity.valid) return;
      for (const other of inputs) if (other !== input) other.value = input.value;
      fill(output, describe?.(input.valueAsNumber));
      change(input.valueAsNumber);
    };
  }
  return h(
    "div",
    { className: "slider" },
    h("span", { className: "dim" }, label),
    inputs,
    h("span", { className: "dim" }, `of 0–${length - 1}`),
    output,
  );
}

export function facts(rows: [string, string[]][]): HTMLElement {
  return h(
    "dl",
    { className: "facts" },
    rows.map(([label, lines]) => [h("dt", {}, label), h("dd", {}, lines.join("\n"))]),
  );
}

/** Facts side by side. The third of each is its tooltip. */
export function pairs(label: string, all: [string, string, string?][]): HTMLElement {
  const pair = ([name, value, title = ""]: (typeof all)[number]) =>
    h("span", { title }, h("span", { className: "dim" }, `${name} `), value);
  return h("div", { className: "pairs", role: "group", ariaLabel: label }, all.map(pair));
}

export function section(title: string, ...content: Content[]): HTMLElement {
  return h("section", { ariaLabel: title }, h("h3", {}, title), content);
}

export function onResize(element: Element, signal: AbortSignal, resized: () => void): void {
  const observer = new ResizeObserver(() => requestAnimationFrame(() => signal.aborted || resized()));
  observer.observe(element);
  signal.addEventListener("abort", () => observer.disconnect());
}
