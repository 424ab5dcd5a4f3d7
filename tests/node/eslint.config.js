import js from "@eslint/js";
import globals from "globals";

export default [
  { ignores: ["target/"] },
  js.configs.recommended,
  { files: ["tests/node/**", "docs/examples/**"], languageOptions: { globals: globals.node } },
  { files: ["src/http/console/**"], languageOptions: { globals: globals.browser } },
];
