// Usage: node read_with_h5wasm.mjs PACKAGE_FOLDER FILE
import { argv, stdout } from "node:process";

const h5wasm = await import(`${argv[2]}/dist/node/hdf5_hl.js`);
await h5wasm.ready;
const file = new h5wasm.File(argv[3], "r");
const { attrs } = file;
stdout.write(
  JSON.stringify({
    grid: Array.from(file.get("run/grid").value),
    words: file.get("words").value,
    points: file.get("points").value,
    attributes: [attrs["number 29"].value, attrs.title.value, attrs.large.value.at(-1)],
    members: ["written_once", "edited"].map((name) => file.get(name).keys().length),
  }),
);
