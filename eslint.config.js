import { dirname, join, relative } from "node:path";
import js from "@eslint/js";
import { defineConfig } from "eslint/config";
import globals from "globals";
import tseslint from "typescript-eslint";

// A folder may import only from the rows below its own. Each folder named here has its own rows.
const LAYERS = {
  src: [["cli"], ["admin"], ["concentrator"], ["offline"], ["host"], ["config"], ["core"]],
  "src/admin": [["http"], ["records"], ["metrics"], ["tunnels"], ["loop", "rates"], ["api"]],
  "src/concentrator": [["tunnels"], ["relay", "routes", "wan"], ["lan", "plain"], ["loop"]],
  "src/offline": [
    ["replay", "decode", "plan"],
    ["sim", "capture"],
  ],
  "src/core": [["tmux"], ["trunk"], ["compression"], ["encryption", "repair"], ["pppmux"], ["ppp", "l2tp"], ["packet"]],
  "src/core/compression": [
    ["ecrtp", "dense"],
    ["flows", "g711"],
  ],
};
const PURE = ["src/core/", "src/offline/plan/"];

/** Resolves each import, since folders at different depths share names. */
const layers = {
  create({ filename, cwd, report }) {
    const from = relative(cwd, filename);
    const check = ({ source }) => {
      if (source?.type !== "Literal") return;
      const to = source.value.startsWith(".") ? join(dirname(from), source.value) : source.value;
      const isPure = (path) => PURE.some((folder) => path.startsWith(folder));
      if (isPure(from) && !isPure(to) && to !== "node:crypto")
        report({ node: source, message: "The core is pure: it imports only itself and node:crypto." });
      for (const [parent, rows] of Object.entries(LAYERS)) {
        const folderOf = (path) => rows.flat().find((folder) => path.startsWith(`${parent}/${folder}/`));
        const rowOf = (folder) => rows.findIndex((row) => row.includes(folder));
        const [own, other] = [folderOf(from), folderOf(to)];
        const reachesFace = parent === "src" && /^src\/(index|library)\.js$/.test(to);
        if (own && (reachesFace || (other && other !== own && rowOf(other) <= rowOf(own))))
          report({ node: source, message: `Imports run down the layers, and ${to} is not below ${parent}/${own}.` });
      }
    };
    const kinds = ["ImportDeclaration", "ImportExpression", "ExportNamedDeclaration", "ExportAllDeclaration"];
    return Object.fromEntries(kinds.map((kind) => [kind, check]));
  },
};

const layering = [
  { files: ["src/**/*.ts"], plugins: { tcrtp: { rules: { layers } } }, rules: { "tcrtp/layers": "error" } },
  {
    files: PURE.map((folder) => `${folder}**`),
    rules: {
      "no-restricted-globals": ["error", "Date", "performance", "process", "setTimeout", "setInterval", "console"],
      "no-restricted-properties": ["error", { object: "Math", property: "random" }],
    },
  },
];

export default defineConfig(
  { ignores: ["dist", "build", "coverage", "src/core/compression/g711/assembly", "**/wasm.generated.ts"] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node } },
  { files: ["test/**/*.ts", "*.ts"], extends: [tseslint.configs.recommended] },
  {
    files: ["src/**/*.ts", "web/**/*.{ts,tsx}", "tools/deb/*.ts"],
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      "@typescript-eslint/explicit-function-return-type": ["error", { allowExpressions: true }],
      "@typescript-eslint/switch-exhaustiveness-check": ["error", { considerDefaultExhaustiveForUnions: true }],
    },
  },
  layering,
);
