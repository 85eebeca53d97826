import js from "@eslint/js";
import globals from "globals";
import typescript from "typescript-eslint";

// Text from a file must never be parsed as markup.
const markup = ["innerHTML", "outerHTML", "insertAdjacentHTML", "srcdoc"].map((property) => ({ property }));

export default typescript.config(
  { ignores: ["build", "package"] },
  js.configs.recommended,
  { files: ["**/*.mjs"], languageOptions: { globals: { ...globals.node, ...globals.browser } } },
  {
    files: ["**/*.ts"],
    extends: [typescript.configs.recommended],
    languageOptions: { parserOptions: { projectService: true } },
    rules: { "@typescript-eslint/no-floating-promises": "error" },
  },
  { rules: { eqeqeq: "error", "no-restricted-properties": ["error", ...markup] } },
);
