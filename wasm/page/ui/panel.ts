// A place on the page for one view at a time.

import { Cancelled } from "./activity.js";
import { type Content, button, fill, h } from "./dom.js";

/** Makes some content. The signal ends when that is replaced, and with it all work for it. */
export type View = (signal: AbortSignal) => Content | Promise<Content>;

/** Hands out signals, each of which ends the one before. */
export class Latest {
  private controller: AbortController | undefined;

  constructor(private readonly lifetime: AbortSignal) {
    lifetime.addEventListener("abort", () => this.controller?.abort());
  }

  next(): AbortSignal {
    this.controller?.abort();
    this.controller = new AbortController();
    if (this.lifetime.aborted) this.controller.abort();
    return this.controller.signal;
  }
}

export class Panel {
  private readonly latest: Latest;

  constructor(
    lifetime: AbortSignal,
    readonly element: HTMLElement = h("div", { className: "stack" }),
  ) {
    this.latest = new Latest(lifetime);
  }

  /** What was there fades until the new view is ready. A failure takes its place, and spoils nothing else. */
  show(view: View): HTMLElement {
    const signal = this.latest.next();
    this.element.classList.add("stale");
    void (async () => {
      let content: Content;
      try {
        content = await view(signal);
      } catch (error) {
        content = problem(error, "", () => this.show(view));
      }
      if (!signal.aborted) fill(this.element, content).classList.remove("stale");
    })();
    return this.element;
  }
}

export function notice(kind: "good" | "warning" | "error", ...content: Content[]): HTMLElement {
  return h("p", { className: `notice ${kind}`, role: kind === "error" ? "alert" : "status" }, content);
}

export function problem(error: unknown, prefix = "", retry?: () => void): HTMLElement {
  if (error instanceof Cancelled)
    return notice("warning", "Cancelled. ", retry && button("Try again", retry));
  return notice("error", prefix, error instanceof Error ? error.message : String(error));
}
