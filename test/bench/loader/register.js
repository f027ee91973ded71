// For `node --import`: runs the benchmarks' TypeScript as it stands, against the build that users get.
import { readdirSync, statSync } from "node:fs";
import { register } from "node:module";
import { join } from "node:path";

const ROOT = join(import.meta.dirname, "../../..");
const changedAt = (...path) => statSync(join(ROOT, ...path), { throwIfNoEntry: false })?.mtimeMs ?? 0;

const unbuilt = readdirSync(join(ROOT, "src"), { recursive: true })
  .filter((file) => /(?<!\.d)\.ts$/.test(file))
  .find((file) => changedAt("src", file) > (changedAt("dist", file.replace(/ts$/, "js")) || Infinity));
if (unbuilt || !changedAt("dist/cli/main.js")) {
  console.error(`${unbuilt ? `src/${unbuilt} is newer than the build` : "There is no build"}. Run: npm run build`);
  process.exit(2);
}
register("./hooks.js", import.meta.url);
