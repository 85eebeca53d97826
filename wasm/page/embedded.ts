// The modules, the worker and the examples, which lie compressed in the page until they are needed.

import type { Entry } from "./messages.js";

const unpacked = new Map<string, Promise<Entry[]>>();

export function embedded(group: string): Promise<Entry[]> {
  if (!unpacked.has(group)) {
    const elements = document.querySelectorAll<HTMLElement>(`script[data-group="${group}"]`);
    unpacked.set(group, Promise.all(Array.from(elements, unpack)));
  }
  return unpacked.get(group)!;
}

async function unpack(element: HTMLElement): Promise<Entry> {
  const text = atob(element.textContent);
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  return [element.dataset.name!, await new Response(stream).blob()];
}
