// Paths within an HDF5 file.

import type { Hdf5Requests } from "../../lib/protocol.js";
import type { Engine } from "../engine.js";

export type Hdf5Engine = Engine<Hdf5Requests>;

export function child(group: string, name: string): string {
  return group === "/" ? `/${name}` : `${group}/${name}`;
}

export function parent(path: string): string {
  return path.slice(0, path.lastIndexOf("/")) || "/";
}

export function lastPart(path: string): string {
  return path.slice(path.lastIndexOf("/") + 1);
}

/** The groups on the way to `path`, from the root on. */
export function ancestors(path: string): string[] {
  return path === "/" ? [] : [...ancestors(parent(path)), parent(path)];
}
