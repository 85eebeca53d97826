// Files and folders from the user, picked or dropped.

import type { Entry, Given } from "./messages.js";
import { h } from "./ui/dom.js";

type Handle = FileSystemFileHandle | { kind: "directory"; name: string; values(): AsyncIterable<Handle> };
type Item = DataTransferItem & { getAsFileSystemHandle?(): Promise<Handle | null> };

export function picker(isFolder: boolean, open: (given: Given) => void): HTMLInputElement {
  const input = h("input", { type: "file", hidden: true, multiple: true, webkitdirectory: isFolder });
  input.onchange = () => {
    const files = Array.from(input.files ?? [], (file): Entry => [
      file.webkitRelativePath || file.name,
      file,
    ]);
    // Else picking the same file again, once it has changed, would do nothing.
    input.value = "";
    if (files.length > 0) open({ files, isFolder });
  };
  return input;
}

export function acceptDrops(open: (given: Promise<Given>) => void): void {
  const mark = (isOver: boolean) => document.body.classList.toggle("dropping", isOver);
  const hasFiles = (event: DragEvent) => event.dataTransfer?.types.includes("Files") ?? false;
  document.ondragover = (event) => {
    if (hasFiles(event)) event.preventDefault();
    mark(hasFiles(event));
  };
  document.ondragleave = () => mark(false);
  document.ondrop = (event) => {
    mark(false);
    if (!hasFiles(event)) return;
    event.preventDefault();
    open(dropped(event.dataTransfer!));
  };
}

async function dropped(transfer: DataTransfer): Promise<Given> {
  // All of it must be asked for before the event ends.
  const items = Array.from(transfer.items as Iterable<Item>).filter((item) => item.kind === "file");
  const entries = items.flatMap((item) => item.webkitGetAsEntry() ?? []);
  if (!entries.some((entry) => entry.isDirectory)) {
    return { files: Array.from(transfer.files, (file) => [file.name, file]), isFolder: false };
  }
  // In a page from `file://`, Chromium reads a folder only through handles. Other browsers have only entries.
  const below = async (item: Item, index: number) => {
    const handle = await item.getAsFileSystemHandle?.();
    return handle ? filesBehind(handle, "") : filesBelow(entries[index]!);
  };
  try {
    return { files: (await Promise.all(items.map(below))).flat(), isFolder: items.length === 1 };
  } catch {
    throw new Error("This browser does not let the page read a dropped folder. Use “Open folder” instead.");
  }
}

async function filesBehind(handle: Handle, prefix: string): Promise<Entry[]> {
  if (handle.kind === "file") return [[prefix + handle.name, await handle.getFile()]];
  const found = [];
  for await (const inner of handle.values()) found.push(await filesBehind(inner, `${prefix}${handle.name}/`));
  return found.flat();
}

async function filesBelow(entry: FileSystemEntry): Promise<Entry[]> {
  if (entry.isFile) {
    const file = await new Promise<File>((resolve, reject) =>
      (entry as FileSystemFileEntry).file(resolve, reject),
    );
    return [[entry.fullPath.slice(1), file]];
  }
  const [reader, found] = [(entry as FileSystemDirectoryEntry).createReader(), [] as Entry[][]];
  for (;;) {
    const batch = await new Promise<FileSystemEntry[]>((resolve, reject) =>
      reader.readEntries(resolve, reject),
    );
    if (batch.length === 0) return found.flat();
    found.push(...(await Promise.all(batch.map(filesBelow))));
  }
}
