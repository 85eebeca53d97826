// Light or dark: as the system says, until the user says otherwise.

import { button } from "./dom.js";

const root = document.documentElement;

export function themeButton(): HTMLElement {
  const system = matchMedia("(prefers-color-scheme: dark)");
  const set = (isDark: boolean) => {
    root.dataset.theme = isDark ? "dark" : "light";
    dispatchEvent(new Event("themechange"));
  };
  system.onchange = () => set(system.matches);
  set(system.matches);
  const toggle = button("◐", () => set(root.dataset.theme !== "dark"));
  return Object.assign(toggle, { ariaLabel: "Light or dark", title: "Light or dark" });
}

/** A colour of the style sheet, for a canvas. */
export function colour(name: string): string {
  return getComputedStyle(root).getPropertyValue(`--${name}`);
}
