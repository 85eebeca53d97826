// What NeXus says to plot: a group's signal, its errors and its axes.

import type { Elements } from "../../lib/types.js";
import { Coordinates } from "../plots/coordinates.js";
import { Cancelled } from "../ui/activity.js";
import { nameText, withUnits } from "../ui/format.js";
import type { Dataset } from "./dataset.js";
import { type Hdf5Engine, child } from "./paths.js";

/** An axis is held in memory whole. */
export const MAX_AXIS_LENGTH = 4_000_000;
/** How many members of a group are searched for one that no attribute names. */
const MAX_MEMBERS = 200;

type Attributes = Map<string, Elements["values"]>;

async function attributesOf(engine: Hdf5Engine, path: string, signal: AbortSignal): Promise<Attributes> {
  return new Map(
    (await engine.call("attributes", { path }, signal)).map(([name, { values }]) => [name, values]),
  );
}

/** Old files join the names in one string. */
function namesIn(values: Elements["values"] | undefined): string[] {
  const names = Array.from<unknown>(values ?? []).filter((value) => typeof value === "string");
  return names.length === 1 ? names[0]!.split(/[:,]/).map((name) => name.trim()) : names;
}

/** Where the `default` attributes lead, and else the first `NXdata` of the first `NXentry`, or the root. */
export async function defaultPath(engine: Hdf5Engine, signal: AbortSignal): Promise<string> {
  let path = "/";
  try {
    for (let depth = 0; depth < 8; depth++) {
      const name =
        (await attributesOf(engine, path, signal)).get("default")?.[0] ??
        (await firstOfClass(engine, path, ["NXentry", "NXdata"][depth], signal));
      if (typeof name !== "string" || !/^[^/]+$/.test(name)) break;
      await engine.call("info", { path: child(path, name) }, signal);
      path = child(path, name);
    }
  } catch {
    // It is only a suggestion, and the object's own view will say what is wrong.
  }
  return path;
}

async function firstOfClass(
  engine: Hdf5Engine,
  group: string,
  nxClass: string | undefined,
  signal: AbortSignal,
): Promise<string | undefined> {
  const links = nxClass ? await engine.call("links", { path: group }, signal) : [];
  for (const { name } of links.length <= MAX_MEMBERS ? links : []) {
    if ((await engine.call("info", { path: child(group, name) }, signal)).nxClass === nxClass) return name;
  }
  return undefined;
}

export async function nxData(
  engine: Hdf5Engine,
  group: string,
  signal: AbortSignal,
): Promise<Dataset | undefined> {
  const [attributes, links] = await Promise.all([
    attributesOf(engine, group, signal),
    engine.call("links", { path: group }, signal),
  ]);
  const members = new Set(links.map(({ name }) => name));
  const describe = (name: string) => engine.call("describe", { path: child(group, name) }, signal);

  const stated = attributes.get("signal")?.[0];
  const name = typeof stated === "string" ? stated : await oldSignal(engine, group, [...members], signal);
  if (name === undefined) return undefined;
  const [path, object] = [child(group, name), await describe(name)];
  const shape = object.shape ?? [];

  const [axes, notes]: [Dataset["axes"], string[]] = [[], []];
  const axisNames = namesIn(attributes.get("axes") ?? (await attributesOf(engine, path, signal)).get("axes"));
  for (const [position, axis] of axisNames.entries()) {
    if (!members.has(axis)) continue;
    const [along, indices] = [await describe(axis), attributes.get(`${axis}_indices`)];
    const dimension = indices?.length === 1 ? Number(indices[0]) : position;
    const [length, count] = [shape[dimension] ?? NaN, along.shape?.length === 1 ? along.shape[0]! : NaN];
    if (!along.isNumber || !(count === length || count === length + 1) || count > MAX_AXIS_LENGTH) {
      const reason = count > MAX_AXIS_LENGTH ? "is too long" : "is not one number for each element";
      notes.push(`The axis ${nameText(axis)} ${reason}, so the index is shown.`);
      continue;
    }
    const values = await engine.call("numbers", { path: child(group, axis), decode: true }, signal);
    axes[dimension] = new Coordinates(
      withUnits(along.longName ?? nameText(axis), along.units),
      length,
      values,
    );
  }

  const errors = [`${name}_errors`, "errors"].find((it) => members.has(it));
  const spread = errors === undefined ? undefined : await describe(errors);
  const hasErrors = spread?.isNumber && String(spread.shape) === String(shape);
  const label = withUnits(object.longName ?? nameText(name), object.units);
  return { path, object, label, axes, notes, errors: hasErrors ? child(group, errors!) : undefined };
}

/** Before 2014, the signal was the dataset with `signal=1`. */
async function oldSignal(
  engine: Hdf5Engine,
  group: string,
  members: string[],
  signal: AbortSignal,
): Promise<string | undefined> {
  for (const name of members.slice(0, MAX_MEMBERS)) {
    try {
      if (String((await attributesOf(engine, child(group, name), signal)).get("signal")?.[0]) === "1")
        return name;
    } catch (error) {
      if (signal.aborted || error instanceof Cancelled) throw error;
    }
  }
  return undefined;
}
