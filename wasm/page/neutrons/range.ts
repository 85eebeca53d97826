// A range of indices, which a drag sets and the keyboard can set too.

import type { Range } from "../../lib/protocol.js";
import { button, h } from "../ui/dom.js";
import { clamp } from "../ui/format.js";

export class RangePicker {
  readonly element: HTMLElement;
  /** Half-open, though people see the last index. */
  range: Range;
  private readonly inputs: HTMLInputElement[];
  private readonly clear: HTMLElement;

  constructor(
    label: string,
    private readonly length: number,
    changed: () => void,
  ) {
    const change = (range: Range) => {
      this.set(range);
      changed();
    };
    const onchange = () => {
      const ends = this.inputs.map((input, end) =>
        input.value === "" ? end * length : Math.round(input.valueAsNumber),
      );
      change([clamp(Math.min(...ends), 0, length - 1), clamp(Math.max(...ends), 0, length - 1) + 1]);
    };
    this.inputs = ["first", "last"].map((end) =>
      h("input", { type: "number", ariaLabel: `${label} ${end}`, onchange }),
    );
    this.clear = Object.assign(
      button("All", () => change([0, length])),
      { ariaLabel: `${label} all` },
    );
    this.element = h(
      "span",
      { className: "row limits" },
      h("span", { className: "dim" }, label),
      this.inputs,
      this.clear,
    );
    this.set((this.range = [0, length]));
  }

  /** The range, unless it is the whole. */
  get chosen(): Range | undefined {
    return this.range[1] - this.range[0] < this.length ? this.range : undefined;
  }

  set(range: Range): void {
    this.range = range;
    this.inputs.forEach((input, end) => (input.value = String(range[end]! - end)));
    this.clear.toggleAttribute("disabled", !this.chosen);
  }
}
