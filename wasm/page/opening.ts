// Tells what the user gave, and which views it gets.

import type { BundleRequests, Hdf5Requests } from "../lib/protocol.js";
import { bundleTabs } from "./bundle/tabs.js";
import { Engine } from "./engine.js";
import { comparisonView } from "./fits/comparison.js";
import { fitsView } from "./fits/list.js";
import { browseView } from "./hdf5/browse.js";
import type { Entry, Given } from "./messages.js";
import { detectorView } from "./neutrons/detector.js";
import { runView } from "./neutrons/run.js";
import type { Tab } from "./ui/tabs.js";
import { verifyView } from "./verify.js";

/** An HDF5 file or a bundle among the given files. */
export interface Candidate {
  path: string;
  isBundle: boolean;
}

export interface Opened {
  kind: string;
  tabs: Tab[];
}

const KINDS: Record<string, string> = { "fit-archive": "Fit archive", "neutron-events": "Neutron events" };
const ZIP_SIGNATURE = "PK\x03\x04";
const BUNDLE_FILE = /(?:^|\/)(?:manifest\.json|events\.sqlite|status\.sqlite)$/;

/** Whether a file is HDF5 is told from its content when it is opened, so every file is a candidate. */
export async function candidatesIn({ files }: Given): Promise<Candidate[]> {
  const roots = new Set<string>();
  for (const [path, content] of files.filter(([path]) => files.length > 1 && BUNDLE_FILE.test(path))) {
    // Other programs write a manifest.json too.
    const isOurs =
      path.endsWith(".sqlite") ||
      (await content.slice(0, 1 << 24).text()).includes('"bundle_schema_version"');
    if (isOurs) roots.add(path.slice(0, path.lastIndexOf("/") + 1));
  }
  const bundles = [...roots].sort();
  const others = files.map(([path]) => path).filter((path) => !bundles.some((root) => path.startsWith(root)));
  return [
    ...bundles.map((path) => ({ path, isBundle: true })),
    ...others.sort().map((path) => ({ path, isBundle: false })),
  ];
}

async function isZip({ files }: Given, path: string): Promise<boolean> {
  const start = await new Map(files).get(path)!.slice(0, ZIP_SIGNATURE.length).text();
  return start === ZIP_SIGNATURE;
}

export async function open(
  given: Given,
  { path, isBundle }: Candidate,
  lifetime: AbortSignal,
): Promise<Opened> {
  const isZipped = !isBundle && (await isZip(given, path));
  if (isBundle || isZipped) {
    // A ZIP archive thus becomes a file with no name, which is how the module knows it.
    const inside = given.files.filter(([file]) => (isZipped ? file === path : file.startsWith(path)));
    const files = inside.map(([file, content]): Entry => [file.slice(path.length), content]);
    const engine = await Engine.open<BundleRequests>("bundle", { ...given, files }, "", lifetime);
    return { kind: "Run bundle", tabs: bundleTabs(engine, await engine.call("files", {}, lifetime)) };
  }
  // The tree has a worker of its own, so that it answers while values are being read.
  const start = () => Engine.open<Hdf5Requests>("hdf5", given, path, lifetime);
  const [names, engine] = await Promise.all([start(), start()]);
  const { kind, size, hasRun, facts } = await names.call("summary", {}, lifetime);
  const tabs: Tab[] = [];
  if (kind === "fit-archive") tabs.push(["Fits", fitsView(engine)], ["Compare", comparisonView(engine)]);
  if (kind === "neutron-events") tabs.push(["Detector", detectorView(engine)]);
  tabs.push(["Browse", browseView(names, engine, facts)], ["Verify", verifyView(engine, size)]);
  if (hasRun) tabs.splice(1, 0, ["Run", runView(engine)]);
  return { kind: KINDS[kind] ?? "HDF5 file", tabs };
}
