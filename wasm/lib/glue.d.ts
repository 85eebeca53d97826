// `build.mjs` wraps each script that wasm-bindgen wrote in a function of the host.
declare module "glue:*" {
  const instantiate: (host: unknown) => {
    initSync(options: { module: WebAssembly.Module }): unknown;
    answer(request: string): string;
  };
  export default instantiate;
}
