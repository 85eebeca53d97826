// The package in Node, where a source can also be a path.

import { readFile } from "node:fs/promises";

import { diskFile, diskFolder } from "./disk.js";
import { type Bundle, type Hdf5File, bundle, hdf5File } from "./handles.js";
import { type ModuleName, Session } from "./session.js";
import { byteSource, folderOf, loneFile } from "./sources.js";
import type { ByteSource } from "./types.js";

export type { Bundle, Hdf5File };
export * from "./types.js";

const modules: Partial<Record<ModuleName, Promise<WebAssembly.Module>>> = {};

function load(name: ModuleName): Promise<WebAssembly.Module> {
  return (modules[name] ??= readFile(new URL(`${name}.wasm`, import.meta.url)).then(WebAssembly.compile));
}

/** Opens an HDF5 file. A path is read by range, and may name other files below its folder. */
export async function openFile(source: string | Uint8Array | ByteSource): Promise<Hdf5File> {
  const module = await load("hdf5");
  const bytes = typeof source === "string" ? diskFile(source) : byteSource(source);
  return hdf5File(new Session("hdf5", module, loneFile(bytes)), () => bytes.close?.());
}

/** Opens a run bundle from its folder, or from its files under their paths in it. */
export async function openBundle(
  source: string | Iterable<[string, Uint8Array | ByteSource]>,
): Promise<Bundle> {
  const files = typeof source === "string" ? diskFolder(source) : folderOf(source);
  return bundle(new Session("bundle", await load("bundle"), files));
}
