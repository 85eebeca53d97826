// A worker and its queue. A module cannot be interrupted, so to cancel is to replace the worker.

import type { Answer, Arguments } from "../lib/protocol.js";
import type { ModuleName } from "../lib/session.js";
import { LabarcError } from "../lib/types.js";
import { embedded } from "./embedded.js";
import type { Given, Reply, Request, Start } from "./messages.js";
import { type Activity, Cancelled, track } from "./ui/activity.js";

/** How long unwanted work may go on, since a new worker starts with cold caches. */
const GRACE_MS = 250;

interface Job {
  request: Request;
  activity: Activity;
  resolve(answer: unknown): void;
  reject(reason: unknown): void;
}

let workerUrl: Promise<string> | undefined;

export class Engine<R> {
  private worker: Worker | undefined;
  /** The first is running. */
  private queue: Job[] = [];

  private constructor(
    private readonly url: string,
    private readonly start: Start,
  ) {}

  /** It runs until `lifetime` ends. */
  static async open<R>(
    name: ModuleName,
    given: Given,
    path: string,
    lifetime: AbortSignal,
  ): Promise<Engine<R>> {
    const content = async (group: string) => (await embedded(group))[0]![1];
    workerUrl ??= content("worker").then((code) =>
      URL.createObjectURL(new Blob([code], { type: "text/javascript" })),
    );
    const engine = new Engine<R>(await workerUrl, { ...given, name, path, module: await content(name) });
    lifetime.throwIfAborted();
    lifetime.addEventListener("abort", () => {
      for (const job of engine.queue.splice(0)) job.reject(lifetime.reason);
      engine.worker?.terminate();
    });
    return engine;
  }

  async call<K extends keyof R & string>(
    request: K,
    values: Arguments<R, K>,
    signal: AbortSignal,
  ): Promise<Answer<R, K>> {
    signal.throwIfAborted();
    let job: Job;
    const activity = track(() => this.drop(job, new Cancelled(), 0));
    const abort = () => this.drop(job, signal.reason, GRACE_MS);
    signal.addEventListener("abort", abort);
    try {
      const answer = await new Promise((resolve, reject) => {
        job = { request: { request, values }, activity, resolve, reject };
        if (this.queue.push(job) === 1) this.run();
      });
      signal.throwIfAborted();
      return answer as Answer<R, K>;
    } finally {
      signal.removeEventListener("abort", abort);
      activity.end();
    }
  }

  private run(): void {
    if (this.queue[0]) (this.worker ??= this.spawn()).postMessage(this.queue[0].request);
  }

  private spawn(): Worker {
    const worker = new Worker(this.url);
    worker.onmessage = ({ data }: MessageEvent<Reply>) => {
      if (worker !== this.worker) return;
      if ("progress" in data) return this.queue[0]?.activity.update(data.progress);
      const job = this.queue.shift();
      if ("answer" in data) job?.resolve(data.answer);
      else job?.reject(new LabarcError(data.code, data.message));
      this.run();
    };
    worker.onerror = () => {
      if (this.queue[0]) this.drop(this.queue[0], new Error("the browser stopped the reader"), 0);
    };
    worker.postMessage({ start: this.start } satisfies Request);
    return worker;
  }

  private drop(job: Job, reason: unknown, grace: number): void {
    job.reject(reason);
    this.queue = this.queue.filter((other, place) => other !== job || place === 0);
    setTimeout(() => {
      if (this.queue[0] !== job) return;
      this.worker?.terminate();
      this.worker = undefined;
      this.queue.shift();
      this.run();
    }, grace);
  }
}
