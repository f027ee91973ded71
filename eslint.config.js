import js from "@eslint/js";
import { defineConfig } from "eslint/config";
import globals from "globals";
import tseslint from "typescript-eslint";

// A folder may import only from the rows below its own.
const IMPURE_LAYERS = [["cli"], ["admin"], ["concentrator"], ["sim"], ["host"], ["config"], ["capture"]];
const PURE_LAYERS = [
  ["tmux", "plan"],
  ["trunk"],
  ["ecrtp", "dense"],
  ["compression"],
  ["pppmux"],
  ["ppp", "l2tp"],
  ["packet"],
];
const LAYERS = [...IMPURE_LAYERS, ...PURE_LAYERS];

const layering = LAYERS.flatMap((row, depth) =>
  row.map((folder) => {
    const pure = depth >= IMPURE_LAYERS.length;
    const forbidden = LAYERS.slice(0, depth + 1)
      .flat()
      .filter((other) => other !== folder);
    const patterns = [
      { regex: `^(\\.\\./)+(${[...forbidden, "index\\.js"].join("|")})(/|$)`, message: "Imports run down the layers." },
    ];
    if (pure)
      patterns.push({ regex: "^(?!\\.|node:crypto$)", message: "The core is pure: it imports nothing but hashes." });
    return {
      files: [`src/${folder}/**`],
      rules: {
        "no-restricted-imports": ["error", { patterns }],
        ...(pure && {
          "no-restricted-globals": ["error", "Date", "performance", "process", "setTimeout", "setInterval", "console"],
          "no-restricted-properties": ["error", { object: "Math", property: "random" }],
        }),
      },
    };
  }),
);

export default defineConfig(
  { ignores: ["dist", "build", "coverage"] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node } },
  { files: ["test/**/*.ts", "*.ts"], extends: [tseslint.configs.recommended] },
  {
    files: ["src/**/*.ts", "web/**/*.{ts,tsx}"],
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      "@typescript-eslint/explicit-function-return-type": ["error", { allowExpressions: true }],
      "@typescript-eslint/switch-exhaustiveness-check": ["error", { considerDefaultExhaustiveForUnions: true }],
    },
  },
  layering,
);
