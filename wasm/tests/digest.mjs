// Prints what `labarc digest` would, for the corpus's own comparison script.

import { openFile } from "labarc";

const file = await openFile(process.argv[2]);
console.log(file.digest().join("\n"));
