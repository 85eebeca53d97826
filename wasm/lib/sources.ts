// Bytes from memory and from a browser's `File`.

import { type Files, fail } from "./host.js";
import type { ByteSource } from "./types.js";

declare const FileReaderSync: (new () => { readAsArrayBuffer(blob: Blob): ArrayBuffer }) | undefined;

export type Source = Uint8Array | Blob | ByteSource;

// Each read of a `Blob` is a round trip to another process, so small ones are served from blocks.
const BLOCK_BYTES = 128 << 10;
const CACHED_BLOCKS = 64;
const LARGEST_READ = 2 << 20;

export function byteSource(source: Source): ByteSource {
  if (source instanceof Blob) return blobSource(source);
  if (source instanceof Uint8Array) {
    const read = (offset: number, buffer: Uint8Array) => {
      if (offset + buffer.length > source.length) fail("truncated", "the file ends too soon");
      buffer.set(source.subarray(offset, offset + buffer.length));
    };
    return { size: source.length, read };
  }
  if (typeof source?.read !== "function") fail("invalid-input", "give a Uint8Array, a Blob or a ByteSource");
  return source;
}

function blobSource(blob: Blob): ByteSource {
  if (typeof FileReaderSync === "undefined") {
    fail("unsupported", "a Blob can be read only in a browser's worker; elsewhere give its bytes");
  }
  const [reader, blocks] = [new FileReaderSync(), new Map<number, Uint8Array>()];
  const fetch = (start: number, length: number) => {
    urgeCollection(length);
    try {
      return new Uint8Array(reader.readAsArrayBuffer(blob.slice(start, start + length)));
    } catch {
      return fail(
        "io",
        "the file cannot be read; if it has changed or moved since it was opened, open it again",
      );
    }
  };
  const block = (start: number) => {
    const bytes = blocks.get(start) ?? fetch(start, BLOCK_BYTES);
    // A map keeps its order, so the first block is the one that was used longest ago.
    blocks.delete(start);
    if (blocks.size === CACHED_BLOCKS) blocks.delete(blocks.keys().next().value!);
    blocks.set(start, bytes);
    return bytes;
  };
  const read = (offset: number, buffer: Uint8Array) => {
    for (let done = 0; done < buffer.length;) {
      const [at, left] = [offset + done, buffer.length - done];
      const within = at % BLOCK_BYTES;
      const isLarge = buffer.length >= BLOCK_BYTES;
      const bytes = isLarge
        ? fetch(at, Math.min(left, LARGEST_READ))
        : block(at - within).subarray(within, within + left);
      if (bytes.length === 0) fail("truncated", "the file ends too soon");
      buffer.set(bytes, done);
      done += bytes.length;
    }
  };
  return { size: blob.size, read };
}

/**
 * Each read leaves a buffer behind, and in a busy worker Chromium lets two gigabytes of them pile up.
 * A far larger one makes it collect them, and takes no memory as it is never touched.
 */
function urgeCollection(bytesRead: number): unknown {
  try {
    return new ArrayBuffer(32 * bytesRead);
  } catch {
    return undefined;
  }
}

/** Where a named file may be. Like libhdf5, this looks for the last part of an absolute name next to the file. */
export function candidates(name: string): string[] {
  return /^([/\\]|.:)/.test(name) ? [name, name.split(/[/\\]/).at(-1)!] : [name];
}

export function folderOf(sources: Iterable<[string, Source]>): Files {
  const files = new Map(Array.from(sources, ([path, source]) => [path, byteSource(source)]));
  return {
    list: () => Array.from(files, ([path, source]) => [path, source.size]),
    open: (path) => borrowed(files.get(path)!),
  };
}

/** A module takes a folder of one file with no name for a ZIP archive. */
export function zipped(source: Source): Files {
  return folderOf([["", source]]);
}

export function loneFile(source: ByteSource): Files {
  return { list: () => [], open: () => borrowed(source) };
}

/** A module may open a source several times, so closing one is left to its owner. */
function borrowed(source: ByteSource): ByteSource {
  return {
    get size() {
      return source.size;
    },
    read: (offset, buffer) => source.read(offset, buffer),
    openNamed: source.openNamed?.bind(source),
  };
}
