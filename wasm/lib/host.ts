// What a module calls: the other side of `src/host.rs` and `src/reply.rs`.

import { type ByteSource, LabarcError, type NumberArray } from "./types.js";

/** The files of a bundle, or one HDF5 file under the empty path. */
export interface Files {
  list(): [path: string, size: number][];
  open(path: string): ByteSource;
}

export interface Observer {
  read(bytes: number): void;
  progress(fraction: number): void;
}

const ARRAYS: Record<string, new (length: number) => NumberArray> = {
  i8: Int8Array,
  u8: Uint8Array,
  i16: Int16Array,
  u16: Uint16Array,
  i32: Int32Array,
  u32: Uint32Array,
  i64: BigInt64Array,
  u64: BigUint64Array,
  f32: Float32Array,
  f64: Float64Array,
};
/** V8 ends the whole process when a plain array outgrows its heap. */
const MAX_ITEMS = 50_000_000;

export class Host {
  /** Why the module trapped, if it did. */
  panic: string | undefined;
  private readonly sources = new Map<number, ByteSource>();
  private opened = 0;
  private arrays: { values: NumberArray | unknown[]; filledBytes: number }[] = [];

  constructor(
    private readonly files: Files,
    private readonly observer?: Observer,
  ) {}

  list(): string {
    return JSON.stringify(this.files.list());
  }

  open(path: string): number {
    return this.hold(() => this.files.open(path));
  }

  openNamed(file: number, name: string): number {
    const missing = `the file ${JSON.stringify(name)} is needed too, and this source cannot open other files`;
    return this.hold(() => this.sources.get(file)!.openNamed?.(name) ?? fail("unsupported", missing));
  }

  size(file: number): number {
    return this.sources.get(file)!.size;
  }

  read(file: number, offset: number, buffer: Uint8Array): void {
    forRust(() => this.sources.get(file)!.read(offset, buffer));
    this.observer?.read(buffer.length);
  }

  close(file: number): void {
    this.sources.get(file)?.close?.();
    this.sources.delete(file);
  }

  closeAll(): void {
    for (const file of this.sources.keys()) this.close(file);
  }

  newArray(element: string, length: number): number {
    return forRust(() => this.arrays.push({ values: allocate(element, length), filledBytes: 0 }) - 1);
  }

  appendBytes(id: number, bytes: Uint8Array): void {
    const array = this.arrays[id]!;
    new Uint8Array((array.values as NumberArray).buffer, array.filledBytes, bytes.length).set(bytes);
    array.filledBytes += bytes.length;
  }

  appendJson(id: number, json: string): void {
    const values = this.arrays[id]!.values as unknown[];
    for (const item of this.parse(json) as unknown[]) values.push(item);
  }

  progress(fraction: number): void {
    this.observer?.progress(fraction);
  }

  panicked(message: string): void {
    this.panic = message;
  }

  attempt(work: () => void): string | undefined {
    try {
      work();
      return undefined;
    } catch (error) {
      const message = this.panic;
      if (message === undefined) throw error;
      this.panic = undefined;
      return message;
    }
  }

  parse(json: string): unknown {
    // A reviver is slow. Inside a string the quote would be escaped, so this finds only markers.
    return json.includes('{"$') ? JSON.parse(json, (_, value) => this.revive(value)) : JSON.parse(json);
  }

  forgetArrays(): void {
    this.arrays = [];
  }

  private revive(value: unknown): unknown {
    if (typeof value !== "object" || value === null) return value;
    if ("$array" in value) return this.arrays[value.$array as number]!.values;
    if ("$float" in value) return Number(value.$float);
    if ("$bigint" in value) return BigInt(value.$bigint as string);
    if ("$bytes" in value) return Uint8Array.from(value.$bytes as number[]);
    if ("$fields" in value) return Object.fromEntries(value.$fields as [string, unknown][]);
    return value;
  }

  private hold(open: () => ByteSource): number {
    this.sources.set(++this.opened, forRust(open));
    return this.opened;
  }
}

function allocate(element: string, length: number): NumberArray | unknown[] {
  const tooMany = () => fail("limit", `there is not enough memory for ${length} elements; read a slice`);
  const TypedArray = ARRAYS[element];
  if (!TypedArray) return length <= MAX_ITEMS ? [] : tooMany();
  try {
    return new TypedArray(length);
  } catch {
    return tooMany();
  }
}

export function fail(code: string, message: string): never {
  throw new LabarcError(code, message);
}

/** Errors cross into Rust as `code:message`. */
function forRust<T>(work: () => T): T {
  try {
    return work();
  } catch (error) {
    const code = error instanceof LabarcError ? error.code : "io";
    throw `${code}:${error instanceof Error ? error.message : String(error)}`;
  }
}
