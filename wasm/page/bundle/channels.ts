// Channels against time, a plot for each unit, with the events marked.

import type { Channel, Range } from "../../lib/protocol.js";
import { padded } from "../plots/axes.js";
import { extentOf } from "../plots/coordinates.js";
import { type Figure, linked } from "../plots/figure.js";
import { LinePlot, type Marker } from "../plots/lines.js";
import { h, select } from "../ui/dom.js";
import { type View, problem } from "../ui/panel.js";
import { readJournal } from "./tables.js";
import type { BundleEngine } from "./tabs.js";

/** More readings of one channel than this are thinned. */
const MAX_READINGS = 20_000;
const LEVELS: [string, string[]][] = [
  ["all", ["dim", "warning", "error"]],
  ["warnings and errors", ["warning", "error"]],
  ["none", []],
];

export function channelsView(engine: BundleEngine): View {
  return async (signal) => {
    const channels = (await engine.call("channels", {}, signal)).filter(({ range }) => range);
    if (channels.length === 0) return h("p", { className: "dim" }, "The run has no readings to draw.");
    const events = await markers(engine, signal).catch((error: Error) => error);
    let shown = events instanceof Error ? [] : events;
    const xRange = padded(
      extentOf([...channels.map(({ span }) => span), shown.map(({ x }) => x)]),
      false,
      0.01,
    );

    const plots: Figure[] = [];
    for (const [unit, members] of byUnit(channels)) {
      const names = members.map(({ name }) => name);
      const load = async (span: Range | undefined, signal: AbortSignal) => {
        // Somewhat beyond the view, so that the lines run out of it.
        const request = { channels: names, span: padded(span ?? xRange, false, 0.05), limit: MAX_READINGS };
        const found = await engine.call("series", request, signal);
        const note = "The least and the greatest reading of each moment are shown. Zoom in to see all.";
        const series = found.map(({ name, seconds, values }) => ({ label: name, x: seconds, y: values }));
        return { series, note: found.some(({ isThinned }) => isThinned) ? note : "" };
      };
      const name = names.length === 1 ? names[0]! : `channels in ${unit}`;
      const yLabel = names.length === 1 && unit ? `${name} (${unit})` : unit || name;
      const frame = { name, xLabel: "time (s)", yLabel, height: 190, onZoom: linked(plots) };
      plots.push(new LinePlot({ ...frame, xRange, load, markers: () => shown }, signal));
    }
    const choice =
      events instanceof Error
        ? problem(events, "The events cannot be marked: ")
        : select(
            "Mark events",
            LEVELS.map(([name]) => name),
            0,
            (level) => {
              shown = events.filter(({ colour }) => LEVELS[level]![1].includes(colour));
              for (const plot of plots) plot.refresh();
            },
          );
    return [choice, plots.map((plot) => plot.element)];
  };
}

function byUnit(channels: Channel[]): Map<string, Channel[]> {
  const groups = new Map<string, Channel[]>();
  for (const channel of channels) {
    const unit = channel.units.join(", ");
    groups.set(unit, [...(groups.get(unit) ?? []), channel]);
  }
  return groups;
}

async function markers(engine: BundleEngine, signal: AbortSignal): Promise<Marker[]> {
  const [times, severities, , kinds, messages] = (await readJournal(engine, "events", signal)).map(
    ({ values }) => values,
  );
  return (times as number[]).map((x, row) => {
    const severity = severities![row];
    const label = `${kinds![row]}: ${String(messages![row]).slice(0, 120)}`;
    return {
      x,
      label,
      isFaint: true,
      colour: severity === "error" || severity === "warning" ? severity : "dim",
    };
  });
}
