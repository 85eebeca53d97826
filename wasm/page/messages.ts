// What the page and its workers tell each other.

import type { ModuleName } from "../lib/session.js";

export type Entry = [path: string, content: Blob];

/** Files that the user gave. */
export interface Given {
  files: Entry[];
  /** Whether they are all that a folder holds, so that any other is known to be missing. */
  isFolder: boolean;
}

export interface Start extends Given {
  name: ModuleName;
  module: Blob;
  /** Which of the files is the HDF5 file. */
  path: string;
}

export type Request = { start: Start } | { request: string; values: unknown };

export interface Progress {
  bytesRead: number;
  fraction?: number;
}

export type Reply = { progress: Progress } | { answer: unknown } | { code: string; message: string };
