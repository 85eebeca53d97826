// Runs one module off the page's thread. It answers one request at a time.

import { type Files, fail } from "../lib/host.js";
import { Session } from "../lib/session.js";
import { byteSource, candidates, folderOf } from "../lib/sources.js";
import { type ByteSource, LabarcError } from "../lib/types.js";
import type { Progress, Reply, Request, Start } from "./messages.js";

const REPORT_EVERY_MS = 100;

let session: Promise<Session<Record<string, (_: unknown) => unknown>>>;
let progress: Progress = { bytesRead: 0 };
let reportedAt = 0;

function send(reply: Reply, transfer: Transferable[] = []): void {
  postMessage(reply, { transfer });
}

function report(): void {
  if (performance.now() - reportedAt < REPORT_EVERY_MS) return;
  reportedAt = performance.now();
  send({ progress });
}

async function open(start: Start): typeof session {
  const module = await WebAssembly.compile(await start.module.arrayBuffer());
  return new Session(start.name, module, start.name === "bundle" ? folderOf(start.files) : related(start), {
    read(bytes) {
      progress.bytesRead += bytes;
      report();
    },
    progress(fraction) {
      progress.fraction = fraction;
      report();
    },
  });
}

/** An HDF5 file, which may name those that were given with it and lie below its folder. */
function related({ files, isFolder, path }: Start): Files {
  const blobs = new Map(files);
  const open = (own: string): ByteSource => ({
    ...byteSource(blobs.get(own)!),
    openNamed(name) {
      const [folder, quoted] = [own.slice(0, own.lastIndexOf("/") + 1), JSON.stringify(name)];
      // A browser cannot look at an absolute name, but the end of one may spell a path in the open folder.
      const meant = [...blobs.keys()].find((it) => it.includes("/") && name.endsWith(`/${it}`));
      if (meant !== undefined && name.startsWith("/")) {
        if (meant.startsWith(folder)) return open(meant);
        fail("denied", `${quoted} lies outside the folder of the file that names it`);
      }
      const below = candidates(name).map(normalized);
      const found = below.find((it) => it !== undefined && blobs.has(folder + it));
      if (found !== undefined) return open(folder + found);
      if (below.includes(undefined))
        fail("denied", `${quoted} lies outside the folder of the file that names it`);
      // A virtual dataset reads a missing source as its fill value, which is right only if it is missing.
      if (isFolder) fail("not-found", `the file ${quoted} is missing`);
      return fail("unsupported", `the file ${quoted} is needed too; open the folder that holds both`);
    },
  });
  return { list: () => [], open: () => open(path) };
}

/** Without `.` and `..`, or nothing if it leads above its start. */
function normalized(path: string): string | undefined {
  const parts: string[] = [];
  for (const part of path.split("/").filter((it, index) => it !== "." && (it !== "" || index === 0))) {
    if (part !== "..") parts.push(part);
    else if (parts.pop() === undefined) return undefined;
  }
  return parts.join("/");
}

function buffersIn(value: unknown): ArrayBuffer[] {
  if (ArrayBuffer.isView(value)) return [value.buffer as ArrayBuffer];
  return typeof value === "object" && value !== null ? Object.values(value).flatMap(buffersIn) : [];
}

onmessage = async ({ data }: MessageEvent<Request>) => {
  if ("start" in data) {
    session = open(data.start);
    return;
  }
  try {
    [progress, reportedAt] = [{ bytesRead: 0 }, performance.now()];
    const answer = (await session).call(data.request, data.values);
    send({ answer }, buffersIn(answer));
  } catch (error) {
    send(
      error instanceof LabarcError
        ? { code: error.code, message: error.message }
        : { code: "io", message: String(error) },
    );
  }
};
