// The types that the package promises. Unions of names may grow, and so may objects.

export type Kind = "hdf5" | "fit-archive" | "neutron-events" | "run-bundle";

export type NumberArray =
  | Int8Array
  | Uint8Array
  | Int16Array
  | Uint16Array
  | Int32Array
  | Uint32Array
  | BigInt64Array
  | BigUint64Array
  | Float32Array
  | Float64Array;

/**
 * One element. An integer of more than 32 bits is a `bigint`, an enum is its name, a reference is
 * the path of its target, a complex number is `{r, i}`, and text that is not UTF-8 is bytes.
 */
export type Value = boolean | number | bigint | string | Uint8Array | Value[] | { [field: string]: Value };

export interface Elements {
  /** `null` for a null dataspace, and empty for a scalar. */
  shape: number[] | null;
  /** Such as `u16`, `str` or `{name:str,value:f64}`. */
  type: string;
  /** In row-major order. Numbers come in a typed array. */
  values: NumberArray | Value[];
}

export interface Link {
  /** A byte that is not UTF-8 is spelled as U+0000 and the character of its number, here and in paths. */
  name: string;
  /** The path that a soft or external link names. */
  target?: string;
  /** The file that an external link names. */
  file?: string;
}

export interface Info {
  kind: "group" | "dataset" | "datatype";
  /** `null` for a null dataspace, and for what is no dataset. */
  shape: number[] | null;
  type: string | null;
}

export interface Finding {
  severity: "error" | "warning";
  code: string;
  object: string;
  message: string;
}

/** What `labarc verify --json` prints. */
export interface Report {
  kind: Kind;
  ok: boolean;
  findings: Finding[];
  notes: string[];
}

export interface Column {
  name: string;
  /** Numbers come in a typed array, unless some are missing. */
  values: NumberArray | (boolean | number | bigint | string | null)[];
}

export interface Fit {
  id: string;
  files: string[];
  model: string;
  fitType: string;
  label: string | null;
  metrics: Record<string, number>;
}

/** Bytes that can be read at any position, at once. */
export interface ByteSource {
  readonly size: number;
  /** Fills all of `buffer`, which is valid only during the call. */
  read(offset: number, buffer: Uint8Array): void;
  /** Opens a file that this one names. The name comes from the file, so do not trust it. */
  openNamed?(name: string): ByteSource;
  close?(): void;
}

export class LabarcError extends Error {
  override name = "LabarcError";
  /** A stable name for the cause, such as `not-hdf5`, `not-found`, `checksum` or `limit`. */
  readonly code: string;

  constructor(code: string, message: string) {
    super(message);
    this.code = code;
  }
}
