// The package in Node, where a source can also be a path.

import { statSync } from "node:fs";
import { readFile } from "node:fs/promises";

import { diskFile, diskFolder } from "./disk.js";
import { type Bundle, type Hdf5File, bundle, hdf5File } from "./handles.js";
import type { Files } from "./host.js";
import { type ModuleName, Session } from "./session.js";
import { byteSource, folderOf, loneFile, zipped } from "./sources.js";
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

/** Opens a run bundle from its folder or its ZIP archive, or from its files under their paths in it. */
export async function openBundle(
  source: string | Uint8Array | Iterable<[string, Uint8Array | ByteSource]>,
): Promise<Bundle> {
  const module = await load("bundle");
  const open = (files: Files, release?: () => void) => bundle(new Session("bundle", module, files), release);
  if (source instanceof Uint8Array) return open(zipped(source));
  if (typeof source !== "string") return open(folderOf(source));
  if (!statSync(source, { throwIfNoEntry: false })?.isFile()) return open(diskFolder(source));
  const archive = diskFile(source);
  return open(zipped(archive), () => archive.close?.());
}
