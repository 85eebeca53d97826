// The bar that shows long work and cancels it.

import type { Progress } from "../messages.js";
import { button, h } from "./dom.js";
import { bytes } from "./format.js";

/** Work that ends sooner would only make the bar flicker. */
const QUIET_MS = 300;

export class Cancelled extends Error {}

export interface Activity {
  update(progress: Progress): void;
  end(): void;
}

interface Work extends Progress {
  cancel(): void;
  expectedBytes?: number;
}

const running = new Set<Work>();
const [meter, text] = [h("progress", { ariaLabel: "Progress" }), h("span")];
let timer: ReturnType<typeof setTimeout> | undefined;

export const activityBar = h(
  "div",
  { className: "activity", role: "status", hidden: true },
  meter,
  text,
  button("Cancel", cancelAll),
);

addEventListener("keydown", (event) => {
  if (event.key === "Escape" && !activityBar.hidden) cancelAll();
});

export function track(cancel: () => void): Activity {
  const work: Work = { cancel, bytesRead: 0 };
  running.add(work);
  timer ??= setTimeout(() => (activityBar.hidden = false), QUIET_MS);
  draw();
  return {
    update(progress) {
      Object.assign(work, progress);
      draw();
    },
    end() {
      running.delete(work);
      draw();
    },
  };
}

/** Says how much the work that has just begun will read, where it cannot tell its progress itself. */
export function expectBytes(size: number): void {
  const latest = [...running].at(-1);
  if (latest) latest.expectedBytes = size;
}

function cancelAll(): void {
  for (const work of running) work.cancel();
}

function draw(): void {
  const [oldest] = running;
  document.body.ariaBusy = String(oldest !== undefined);
  if (!oldest) {
    clearTimeout(timer);
    [timer, activityBar.hidden] = [undefined, true];
    return;
  }
  const fraction = oldest.fraction ?? oldest.bytesRead / (oldest.expectedBytes ?? NaN);
  if (fraction <= 1) meter.value = fraction;
  else meter.removeAttribute("value");
  text.textContent = oldest.bytesRead > 0 ? `${bytes(oldest.bytesRead)} read` : "Working";
}
