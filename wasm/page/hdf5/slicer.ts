// Which axes of a dataset are shown, and where the others stand.

import type { Coordinates } from "../plots/coordinates.js";
import { type Content, h, select, slider } from "../ui/dom.js";
import { sequence } from "../ui/format.js";
import { Panel } from "../ui/panel.js";

export interface Cut {
  /** The axes that are shown, one for each role. */
  shown: number[];
  /** NumPy's notation, given a range for each of those. */
  slice(...ranges: string[]): string;
}

export interface Sliced {
  element: HTMLElement;
  refresh(): unknown;
}

/**
 * `roles` name the shown axes, which are the last ones at first. `indices` hold where each axis
 * stands, and outlive the view.
 */
export function slicer(
  axes: Coordinates[],
  indices: number[],
  roles: string[],
  lifetime: AbortSignal,
  make: (cut: Cut, signal: AbortSignal) => Sliced,
): Content {
  const long = sequence(0, axes.length).filter((axis) => axes[axis]!.length > 1);
  const shown = (long.length >= roles.length ? long : sequence(0, axes.length)).slice(-roles.length);
  const [panel, controls] = [
    new Panel(lifetime, h("div", { className: "stack grow" })),
    h("div", { className: "row wide-gaps" }),
  ];
  const slice = (...ranges: string[]) =>
    indices.map((index, axis) => ranges[shown.indexOf(axis)] ?? index).join(",");
  const menus = roles.map((role, place) =>
    select(
      role,
      axes.map(({ label }) => label),
      shown[place]!,
      (axis) => {
        const other = shown.indexOf(axis);
        if (other >= 0) menus[other]!.querySelector("select")!.selectedIndex = shown[other] = shown[place]!;
        shown[place] = axis;
        show();
      },
    ),
  );
  const sliders = h("div", { className: "row wide-gaps" });
  const show = () =>
    panel.show((signal) => {
      const view = make({ shown, slice }, signal);
      const hidden = long.filter((axis) => !shown.includes(axis));
      sliders.replaceChildren(
        ...hidden.map((axis) => {
          const along = axes[axis]!;
          const move = (index: number) => {
            indices[axis] = index;
            view.refresh();
          };
          return slider(
            along.label,
            along.length,
            indices[axis]!,
            move,
            along.values && ((index) => along.text(index)),
          );
        }),
      );
      return view.element;
    });
  if (axes.length > 1) controls.append(...menus, sliders);
  return [axes.length > 1 && controls, show()];
}
