// The package in a browser. A `Blob` or `File` is read by range, which only a worker may do.

import { type Bundle, type Hdf5File, bundle, hdf5File } from "./handles.js";
import { type ModuleName, Session } from "./session.js";
import { byteSource, folderOf, loneFile, zipped } from "./sources.js";
import type { ByteSource } from "./types.js";

export type { Bundle, Hdf5File };
export * from "./types.js";

const modules: Partial<Record<ModuleName, Promise<WebAssembly.Module>>> = {};

function load(name: ModuleName): Promise<WebAssembly.Module> {
  // Bundlers find the files only where their names are spelled out.
  const url =
    name === "hdf5" ? new URL("./hdf5.wasm", import.meta.url) : new URL("./bundle.wasm", import.meta.url);
  return (modules[name] ??= WebAssembly.compileStreaming(fetch(url)));
}

/** Opens an HDF5 file. */
export async function openFile(source: Blob | Uint8Array | ByteSource): Promise<Hdf5File> {
  const bytes = byteSource(source);
  return hdf5File(new Session("hdf5", await load("hdf5"), loneFile(bytes)), () => bytes.close?.());
}

/** Opens a run bundle from its ZIP archive, or from its files under their paths in it. */
export async function openBundle(
  source: Blob | Uint8Array | Iterable<[string, Blob | Uint8Array | ByteSource]>,
): Promise<Bundle> {
  const files = source instanceof Blob || source instanceof Uint8Array ? zipped(source) : folderOf(source);
  return bundle(new Session("bundle", await load("bundle"), files));
}
