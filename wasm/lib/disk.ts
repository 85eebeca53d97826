// Files and folders in Node, under the same rules as in the command.

import fs from "node:fs";
import path from "node:path";

import { type Files, fail } from "./host.js";
import { candidates } from "./sources.js";
import type { ByteSource } from "./types.js";

export function diskFile(name: string): ByteSource {
  const stats = fs.statSync(name, { throwIfNoEntry: false }) ?? fail("not-found", `there is no file ${name}`);
  // Opening a named pipe would block.
  if (!stats.isFile()) fail("io", `${name} is not a regular file`);
  const [folder, descriptor] = [path.dirname(path.resolve(name)), fs.openSync(name, "r")];
  return {
    // A writer at work grows the file before its superblock says so.
    get size() {
      return fs.fstatSync(descriptor).size;
    },
    read(offset, buffer) {
      for (let done = 0; done < buffer.length;) {
        const count = fs.readSync(descriptor, buffer, done, buffer.length - done, offset + done);
        done += count || fail("truncated", "the file ends too soon");
      }
    },
    openNamed: (other) => openBelow(folder, other),
    close: () => fs.closeSync(descriptor),
  };
}

function openBelow(folder: string, name: string): ByteSource {
  // The first that exists is the file that is meant. A later one would only be its namesake.
  const found =
    candidates(name)
      .map((it) => path.resolve(folder, it))
      .find((it) => fs.existsSync(it)) ?? fail("not-found", `the file ${JSON.stringify(name)} is missing`);
  if (!fs.realpathSync(found).startsWith(path.join(fs.realpathSync(folder), path.sep)))
    fail("denied", `${JSON.stringify(name)} lies outside the folder of the file that names it`);
  return diskFile(found);
}

/** Symbolic links in it are neither listed nor followed. */
export function diskFolder(root: string): Files {
  if (!fs.statSync(root, { throwIfNoEntry: false })?.isDirectory())
    fail("not-found", `there is no folder ${root}`);
  const below = (prefix: string): [string, number][] =>
    fs.readdirSync(path.join(root, prefix), { withFileTypes: true }).flatMap((entry) => {
      const name = prefix + entry.name;
      if (entry.isDirectory()) return below(`${name}/`);
      // A live writer renames files meanwhile.
      const stats = entry.isFile()
        ? fs.statSync(path.join(root, name), { throwIfNoEntry: false })
        : undefined;
      return stats ? [[name, stats.size]] : [];
    });
  const files = below("");
  return { list: () => files, open: (name) => diskFile(path.join(root, name)) };
}
