// Each request that the modules answer, as a function of its arguments. `src/` has the other side.

import type { Column, Elements, Finding, Info, Kind, Link, NumberArray, Report } from "./types.js";

export type Facts = [label: string, lines: string[]][];
export type Range = [number, number];
type Nothing = Record<string, never>;

export interface Part {
  path: string;
  /** In NumPy's notation. */
  slice?: string;
  field?: string;
  /** Gives the real values of packed numbers, and the text of arrays of characters. */
  decode?: boolean;
}

export interface ObjectInfo extends Info {
  nxClass: string | null;
}

export interface Description extends ObjectInfo {
  facts: Facts;
  attributes: [name: string, type: string, value: string][];
  fields: [name: string, isNumber: boolean][];
  isNumber: boolean;
  units: string | null;
  longName: string | null;
  /** The attributes by which the stored numbers stand for others. */
  packing: string | null;
  isCharacterArray: boolean;
  isBareDimension: boolean;
  isLog: boolean;
  faults: string[];
}

export interface FitLine {
  id: string;
  slotKey: string | null;
  object: string | null;
  files: string[];
  model: string;
  fitType: string;
  label: string | null;
  jointRef: string | null;
  kind: string;
  selection: string | null;
  facts: Facts;
  metrics: [string, number][];
}

export interface FitTables {
  tables: [string, Column[]][];
  estimates: Column[];
  /** How many energies the `curves` have. */
  width: number | null;
}

export interface Ranking {
  title: string;
  metric: string;
  ranks: { index: number; value: number; difference: number; others: [string, number][] }[];
  refusal: string | null;
}

export interface RunOverview {
  facts: Facts;
  banks: [path: string, events: number][];
  logs: [path: string, times: number, units: string | null][];
}

/** The absolute times of a log. */
export interface Moments {
  origin: string;
  isUtc: boolean;
  /** Since the start of 1970, or the least number for a time that is no moment. */
  nanoseconds: BigInt64Array;
}

/** What the user knows better than the file. */
export interface Overrules {
  size?: [width: number, height: number];
  firstId?: number;
  tofUnit?: string;
}

/** Which counts are wanted. Ranges are half-open indices, and what is absent is summed over. */
export interface Counting {
  path: string;
  overrules?: Overrules;
  /** Into how many bins the times of events are cut. */
  bins: number;
  angle?: number;
  tof?: Range;
  region?: [x: Range, y: Range];
}

/** The centres of the bins. */
export interface DetectorAxes {
  isHistogram: boolean;
  facts: Facts;
  angles: number[];
  tof: Float64Array;
  energy: Float64Array | null;
  pixels: [x: Float64Array, y: Float64Array] | null;
  /** Why there are no pixels. */
  fault: string | null;
}

export interface Channel {
  name: string;
  units: string[];
  rows: number;
  nanRows: number;
  flaggedRows: number;
  range: Range | null;
  span: Range;
}

export interface CommonRequests {
  verify(_: Nothing): Report;
  warnings(_: Nothing): Finding[];
}

export interface Hdf5Requests extends CommonRequests {
  summary(_: Nothing): { kind: Kind; size: number; hasRun: boolean; facts: Facts };
  digest(_: Nothing): string[];
  links(_: { path: string }): Link[];
  find(_: { text: string; limit: number }): { paths: string[]; total: number };
  info(_: { path: string }): ObjectInfo;
  attributes(_: { path: string }): [string, Elements][];
  describe(_: { path: string }): Description;
  storage(_: { path: string }): { facts: Facts; faults: string[] };
  read(_: Part): Elements;
  numbers(_: Part): NumberArray;
  cells(_: { part: Part; longest?: number }): string[];
  envelope(_: { part: Part; buckets: number }): { width: number; low: Float64Array; high: Float64Array };
  fits(_: Nothing): { facts: Facts; fits: FitLine[]; faults: string[] };
  fit(_: { index: number }): FitTables;
  compare(_: { metric: string }): Ranking[];
  run(_: Nothing): RunOverview | null;
  moments(_: { path: string }): Moments | null;
  detectors(_: Nothing): { paths: string[]; histogram: string | null; faults: string[] };
  axes(_: Counting): DetectorAxes;
  image(_: Counting): BigUint64Array;
  spectrum(_: Counting): BigUint64Array;
}

export interface BundleRequests extends CommonRequests {
  summary(_: Nothing): { facts: Facts; manifest: string; tables: [string, string][]; cameras: string[][] };
  files(_: Nothing): [path: string, size: number][];
  channels(_: Nothing): Channel[];
  series(_: {
    channels: string[];
    span: Range;
    limit: number;
  }): { name: string; seconds: Float64Array; values: Float64Array; isThinned: boolean }[];
  count(_: { table: string }): number;
  /** The rows in one or more parts. */
  rows(_: { table: string; start: number; count: number }): Column[][];
  log(_: Nothing): Column[];
}

export type Arguments<R, K extends keyof R> = R[K] extends (_: infer A) => unknown ? A : never;
export type Answer<R, K extends keyof R> = R[K] extends (_: never) => infer A ? A : never;
