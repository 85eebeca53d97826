// One instance of a module, serving one file or bundle.

import bundleGlue from "glue:bundle";
import hdf5Glue from "glue:hdf5";

import { type Files, Host, type Observer, fail } from "./host.js";
import type { Answer, Arguments } from "./protocol.js";

export type ModuleName = "hdf5" | "bundle";

interface Instance {
  host: Host;
  answer(request: string): string;
}

export class Session<R> {
  private instance: Instance | undefined;
  private isClosed = false;

  constructor(
    private readonly name: ModuleName,
    private readonly module: WebAssembly.Module,
    private readonly files: Files,
    private readonly observer?: Observer,
  ) {}

  call<K extends keyof R & string>(request: K, values: Arguments<R, K>): Answer<R, K> {
    if (this.isClosed) fail("invalid-input", "it has been closed");
    const json = JSON.stringify({ [request]: values });
    const instance = (this.instance ??= this.start());
    try {
      return instance.host.parse(instance.answer(json)) as Answer<R, K>;
    } catch (thrown) {
      if (typeof thrown === "string") {
        const colon = thrown.indexOf(":");
        return fail(thrown.slice(0, colon), thrown.slice(colon + 1));
      }
      // A trap leaves the instance in any state, so the next request gets a new one.
      this.stop();
      const { panic } = instance.host;
      if (!(thrown instanceof WebAssembly.RuntimeError || thrown instanceof RangeError)) throw thrown;
      return panic === undefined
        ? fail("limit", `the reader stopped, most likely for lack of memory (${String(thrown)})`)
        : fail("corrupt", `the decoder gave up: ${panic}`);
    } finally {
      instance.host.forgetArrays();
    }
  }

  close(): void {
    this.stop();
    this.isClosed = true;
  }

  private start(): Instance {
    const host = new Host(this.files, this.observer);
    const glue = (this.name === "hdf5" ? hdf5Glue : bundleGlue)(host);
    glue.initSync({ module: this.module });
    return { host, answer: glue.answer };
  }

  private stop(): void {
    this.instance?.host.closeAll();
    this.instance = undefined;
  }
}
