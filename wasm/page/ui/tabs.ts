// One of several views, chosen by a row of tabs.

import { h } from "./dom.js";
import { Panel, type View } from "./panel.js";

export type Tab = [name: string, view: View];

/** `memory` holds the user's last choice, which is taken again where it is on offer. */
export function tabs(
  all: Tab[],
  lifetime: AbortSignal,
  memory: { name?: string } = {},
): { bar: HTMLElement; panel: HTMLElement } {
  const panel = new Panel(lifetime, h("div", { className: "stack grow", role: "tabpanel" }));
  const show = (index: number) => {
    buttons.forEach((tab, at) =>
      Object.assign(tab, { ariaSelected: String(at === index), tabIndex: at === index ? 0 : -1 }),
    );
    panel.element.ariaLabel = all[index]![0];
    panel.show(all[index]![1]);
  };
  const buttons: HTMLElement[] = all.map(([name], index) => {
    const onclick = () => {
      memory.name = name;
      show(index);
    };
    const onkeydown = (event: KeyboardEvent) => {
      const target = { ArrowLeft: index - 1, ArrowRight: (index + 1) % all.length, Home: 0, End: -1 }[
        event.key
      ];
      if (target === undefined) return;
      event.preventDefault();
      buttons.at(target)!.focus();
      buttons.at(target)!.click();
    };
    return h("button", { type: "button", role: "tab", onclick, onkeydown }, name);
  });
  show(
    Math.max(
      0,
      all.findIndex(([name]) => name === memory.name),
    ),
  );
  return { bar: h("div", { className: "tabs", role: "tablist" }, buttons), panel: panel.element };
}
