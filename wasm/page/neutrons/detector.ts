// Which counts of a neutron file are shown: their source, their bins and their angle.

import type { Counting } from "../../lib/protocol.js";
import type { Hdf5Engine } from "../hdf5/paths.js";
import { h, pairs, select } from "../ui/dom.js";
import { rounded } from "../ui/format.js";
import { Panel, type View, notice } from "../ui/panel.js";
import { warnings } from "../verify.js";
import { Counts } from "./counts.js";
import { overrulesForm } from "./overrules.js";

const BIN_COUNTS = [50, 200, 1000, 5000, 20_000];

export function detectorView(engine: Hdf5Engine): View {
  return async (signal) => {
    const { paths, histogram, faults } = await engine.call("detectors", {}, signal);
    const errors = faults.map((fault) => notice("error", fault));
    if (paths.length === 0)
      return h(
        "div",
        { className: "page" },
        errors,
        notice("warning", "The file has no events and no histogram."),
      );

    const [panel, options] = [
      new Panel(signal, h("div", { className: "stack grow" })),
      h("div", { className: "row wide-gaps" }),
    ];
    const counting: Counting = { path: paths[0]!, bins: 200 };
    const change = (changes: Partial<Counting>) => {
      Object.assign(counting, changes);
      overrules.hidden = counting.path === histogram;
      return panel.show(view);
    };
    let optionsFor: string | undefined;
    const overrules = overrulesForm((overrules) => {
      optionsFor = undefined;
      change({ overrules });
    });
    const view: View = async (signal) => {
      const axes = await engine.call("axes", counting, signal);
      // Made anew, a menu would lose the focus.
      if (optionsFor !== counting.path) {
        optionsFor = counting.path;
        const angles = ["all", ...axes.angles.map((angle) => `${rounded(angle)}°`)];
        const menus = [
          !axes.isHistogram &&
            select("Bins", BIN_COUNTS.map(String), BIN_COUNTS.indexOf(counting.bins), (at) =>
              change({ bins: BIN_COUNTS[at] }),
            ),
          axes.angles.length > 1 &&
            select("Angle", angles, 0, (at) => change({ angle: at > 0 ? at - 1 : undefined })),
          pairs(
            "Source",
            axes.facts.map(([label, lines]) => [label, lines.join()]),
          ),
        ];
        options.replaceChildren(...menus.filter((menu) => menu !== false));
      }
      if (axes.tof.length === 0) return notice("warning", "There are no counts here.");
      return [
        await warnings(engine, signal),
        axes.fault &&
          notice(
            "warning",
            `${axes.fault}. If they are numbered row by row, give the size and the first id.`,
          ),
        new Counts(engine, counting, axes, signal).element,
      ];
    };
    const source = select("Source", paths, 0, (at) => change({ path: paths[at], angle: undefined }));
    return h(
      "div",
      { className: "page" },
      errors,
      h("div", { className: "row wide-gaps" }, source, options),
      overrules,
      change({}),
    );
  };
}
