// An NXlog: its values against its times.

import type { Moments } from "../../lib/protocol.js";
import type { NumberArray } from "../../lib/types.js";
import { Coordinates } from "../plots/coordinates.js";
import { nameText, withUnits } from "../ui/format.js";
import type { Dataset } from "./dataset.js";
import { MAX_AXIS_LENGTH } from "./nexus.js";
import { type Hdf5Engine, child, lastPart } from "./paths.js";

const NO_MOMENT = -(2n ** 63n);
const NS_PER_SECOND = 1_000_000_000n;

/** Times that are drawn as they are stored, and read as dates. */
class Times extends Coordinates {
  constructor(
    label: string,
    values: NumberArray,
    private readonly moments: Moments,
  ) {
    super(label, values.length, values);
  }

  override text(index: number): string {
    const nanoseconds = this.moments.nanoseconds[index]!;
    if (nanoseconds === NO_MOMENT) return super.text(index);
    const fraction = ((nanoseconds % NS_PER_SECOND) + NS_PER_SECOND) % NS_PER_SECOND;
    const date = new Date(Number((nanoseconds - fraction) / 1_000_000n)).toISOString().slice(0, 19);
    const digits = `.${String(fraction).padStart(9, "0")}`.replace(/\.?(000)+$/, "");
    return date + digits + (this.moments.isUtc ? "Z" : "");
  }
}

export async function nxLog(engine: Hdf5Engine, group: string, signal: AbortSignal): Promise<Dataset> {
  const [path, timePath] = [child(group, "value"), child(group, "time")];
  const object = await engine.call("describe", { path }, signal);
  const time = await engine.call("describe", { path: timePath }, signal);
  const label = withUnits(nameText(lastPart(group)), object.units);
  const log: Dataset = { path, object, label, name: nameText(lastPart(group)), axes: [], isLog: true };
  const count = time.shape![0]!;
  if (!time.isNumber || count !== object.shape![0] || count > MAX_AXIS_LENGTH) {
    const reason = count > MAX_AXIS_LENGTH ? "are too many" : "are not one number for each value";
    return { ...log, notes: [`The times ${reason}, so the index is shown.`] };
  }
  const values = await engine.call("numbers", { path: timePath }, signal);
  const moments = await engine.call("moments", { path: group }, signal);
  const name = withUnits("time", time.units);
  const axis = moments
    ? new Times(`${name} since ${moments.origin}`, values, moments)
    : new Coordinates(name, count, values);
  return { ...log, axes: [axis], axisHeading: moments ? "time" : undefined };
}
