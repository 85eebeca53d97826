// What the user knows better than the file: the pixels of the detector, and the unit of the times.

import type { Overrules } from "../../lib/protocol.js";
import { h, select } from "../ui/dom.js";

const UNITS = ["as stored", "ps", "ns", "25ns", "us", "ms", "s"];
const MAX_PIXELS = 65_535;

export function overrulesForm(change: (overrules: Overrules) => void): HTMLElement {
  let tofUnit: string | undefined;
  const onchange = () => {
    if (![width, height, firstId].every((input) => input.reportValidity())) return;
    const hasSize = width.value !== "" && height.value !== "";
    change({
      size: hasSize ? [width.valueAsNumber, height.valueAsNumber] : undefined,
      firstId: firstId.value === "" ? undefined : firstId.valueAsNumber,
      tofUnit,
    });
  };
  const number = (ariaLabel: string, min: number, max: number) =>
    h("input", {
      type: "number",
      ariaLabel,
      min: String(min),
      max: String(max),
      placeholder: "file's",
      onchange,
    });
  const [width, height] = [number("Width", 1, MAX_PIXELS), number("Height", 1, MAX_PIXELS)];
  const firstId = number("First id", 0, Number.MAX_SAFE_INTEGER);
  const dim = (text: string) => h("span", { className: "dim" }, text);
  return h(
    "div",
    { className: "row wide-gaps overrules" },
    h("label", {}, dim("Size"), width, "×", height),
    h("label", {}, dim("First id"), firstId),
    select("Time unit", UNITS, 0, (at) => {
      tofUnit = at > 0 ? UNITS[at] : undefined;
      onchange();
    }),
  );
}
