import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";

const [SOURCE, BUILD, TESTS, CACHE] = ["src/", "dist/", "test/", "build/bench/"].map(
  (folder) => new URL(`../../../${folder}`, import.meta.url).href,
);

/** The lab's hosts share a file with their test fixture, which Vitest will not make outside a test run. */
const NO_VITEST = "data:text/javascript,export const test = { extend() {} };";

export function resolve(specifier, context, next) {
  if (specifier === "vitest") return next(NO_VITEST, context);
  if (!specifier.startsWith(".") || !context.parentURL?.startsWith(TESTS)) return next(specifier, context);
  const { href } = new URL(specifier, context.parentURL);
  if (href.startsWith(SOURCE)) return next(BUILD + href.slice(SOURCE.length), context);
  return next(existsSync(new URL(href)) ? href : href.replace(/\.js$/, ".ts"), context);
}

export function load(url, context, next) {
  if (!url.endsWith(".ts")) return next(url, context);
  return { format: "module", source: withoutTypes(readFileSync(new URL(url), "utf8")), shortCircuit: true };
}

/** The result is kept, since loading the compiler would cost each of a benchmark's processes a second. */
function withoutTypes(text) {
  const kept = new URL(`${createHash("sha256").update(text).digest("hex")}.js`, CACHE);
  if (!existsSync(kept)) {
    const compilerOptions = { target: "ES2023", module: "ESNext", useDefineForClassFields: false };
    const { outputText } = createRequire(import.meta.url)("typescript").transpileModule(text, { compilerOptions });
    const draft = new URL(`${kept}.${process.pid}`);
    mkdirSync(new URL(CACHE), { recursive: true });
    writeFileSync(draft, outputText);
    renameSync(draft, kept);
  }
  return readFileSync(kept, "utf8");
}
