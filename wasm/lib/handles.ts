// What a user of the package holds. Every call is synchronous, and throws a `LabarcError`.

import { fail } from "./host.js";
import type { BundleRequests, Hdf5Requests } from "./protocol.js";
import type { Session } from "./session.js";
import type { Column, Elements, Finding, Fit, Info, Kind, Link, Report } from "./types.js";

export interface Hdf5File {
  readonly kind: Kind;
  /** The links of a group, in byte order of their names. */
  links(path?: string): Link[];
  info(path: string): Info;
  attributes(path: string): Map<string, Elements>;
  /** All elements of a dataset, or a slice in NumPy's notation such as `"0:10,::2"`. */
  read(path: string, slice?: string): Elements;
  /** The fits of a fit archive. */
  fits(): Fit[];
  /** The tables that `labarc fit export` writes for the fit with this ID or `archive_slot_key`. */
  fitTables(id: string): Map<string, Column[]>;
  /** The lines of JSON that `labarc digest` prints. */
  digest(): string[];
  verify(): Report;
  /** What was doubtful in everything read so far, such as a missing source of a virtual dataset. */
  warnings(): Finding[];
  close(): void;
}

export interface Bundle {
  /** The JSON text of the manifest. `JSON.parse` would round its 64-bit times. */
  manifest(): string;
  /** The names of its tables, such as `scalars`, `events` and `device_records/watlow`. */
  tables(): string[];
  /** A table's rows in the order of their times, in batches. */
  read(table: string): IterableIterator<Column[]>;
  verify(): Report;
  /** The damage that reading has gone around so far, such as the torn end of a stream. */
  warnings(): Finding[];
  close(): void;
}

const BATCH_ROWS = 65_536;

/** `release` is called once: on closing, or if this is no HDF5 file. */
export function hdf5File(session: Session<Hdf5Requests>, release?: () => void): Hdf5File {
  const close = () => {
    session.close();
    release?.();
    release = undefined;
  };
  let kind: Kind;
  try {
    ({ kind } = session.call("summary", {}));
  } catch (error) {
    close();
    throw error;
  }
  return {
    kind,
    links: (path = "/") => session.call("links", { path }),
    info(path) {
      const { kind, shape, type } = session.call("info", { path });
      return { kind, shape, type };
    },
    attributes: (path) => new Map(session.call("attributes", { path })),
    read: (path, slice) => session.call("read", { path, slice }),
    fits() {
      const { fits, faults } = session.call("fits", {});
      if (faults[0] !== undefined) fail("corrupt", faults[0]);
      return fits.map(({ id, files, model, fitType, label, metrics }) => {
        return { id, files, model, fitType, label, metrics: Object.fromEntries(metrics) };
      });
    },
    fitTables(id) {
      const { fits } = session.call("fits", {});
      const named = fits.filter((fit) => fit.id === id || fit.slotKey === id);
      if (named.length === 0) fail("not-found", `there is no fit with the ID ${id}`);
      if (named.length > 1) {
        const keys = named.map((fit) => fit.slotKey).join(", ");
        fail("invalid-input", `${named.length} fits have this ID; give one of their slot keys: ${keys}`);
      }
      const index = fits.indexOf(named[0]!);
      return new Map(session.call("fit", { index }).tables);
    },
    digest: () => session.call("digest", {}),
    verify: () => session.call("verify", {}),
    warnings: () => session.call("warnings", {}),
    close,
  };
}

export function bundle(session: Session<BundleRequests>, release?: () => void): Bundle {
  return {
    manifest: () => session.call("summary", {}).manifest,
    tables: () => session.call("summary", {}).tables.map(([name]) => name),
    *read(table) {
      for (let start = 0; ; start += BATCH_ROWS) {
        const parts = session.call("rows", { table, start, count: BATCH_ROWS });
        if (!parts[0]?.[0]?.values.length) return;
        yield* parts;
      }
    },
    verify: () => session.call("verify", {}),
    warnings: () => session.call("warnings", {}),
    close() {
      session.close();
      release?.();
      release = undefined;
    },
  };
}
