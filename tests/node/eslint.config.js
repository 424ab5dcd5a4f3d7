import js from "@eslint/js";
import globals from "globals";
import typescript from "typescript-eslint";

export default [
  { ignores: ["target/"] },
  js.configs.recommended,
  ...typescript.configs.recommended.map((config) => ({ ...config, files: ["**/*.mts"] })),
  { files: ["tests/node/**", "docs/examples/**"], languageOptions: { globals: globals.node } },
  { files: ["src/http/console/**"], languageOptions: { globals: globals.browser } },
];
