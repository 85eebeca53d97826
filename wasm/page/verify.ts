// Every check that the format allows, as `labarc verify` makes them.

import type { CommonRequests } from "../lib/protocol.js";
import type { Finding } from "../lib/types.js";
import type { Engine } from "./engine.js";
import { expectBytes } from "./ui/activity.js";
import { h } from "./ui/dom.js";
import { count } from "./ui/format.js";
import { type View, notice } from "./ui/panel.js";
import { dataTable } from "./ui/table.js";

export type AnyEngine = Pick<Engine<CommonRequests>, "call">;

const SHOWN_WARNINGS = 5;

export function verifyView(engine: AnyEngine, size: number): View {
  return async (signal) => {
    const pending = engine.call("verify", {}, signal);
    expectBytes(size);
    const { ok, findings, notes } = await pending;
    const counts = ["error", "warning"].map((kind) =>
      count(findings.filter((it) => it.severity === kind).length, kind),
    );
    const keys = ["severity", "object", "message", "code"] as const;
    const columns = keys.map((name) => ({ name, values: findings.map((finding) => finding[name]) }));
    return h(
      "div",
      { className: "page" },
      notice(
        ok ? "good" : "error",
        h("strong", {}, ok ? "Passed" : "Failed"),
        ` with ${counts.join(" and ")}.`,
      ),
      findings.length > 0 && dataTable("findings", columns, signal),
      notes.map((note) => h("p", { className: "dim" }, `Note: ${note}`)),
    );
  };
}

/** What the reader has gone around, which must stand beside the values that it affects. */
export async function warnings(
  engine: AnyEngine,
  signal: AbortSignal,
  keep?: (finding: Finding) => boolean,
): Promise<HTMLElement[]> {
  const all = (await engine.call("warnings", {}, signal)).filter(keep ?? (() => true));
  const lines = all
    .slice(0, SHOWN_WARNINGS)
    .map(({ object, message }) => (object === "/" ? message : `${object}: ${message}`));
  if (all.length > lines.length) lines.push(`and ${all.length - lines.length} more`);
  return lines.map((line) => notice("warning", line));
}
