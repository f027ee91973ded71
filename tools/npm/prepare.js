// npm's `prepare` script: the build, and what `npm install --global GIT-URL` needs besides.
//
// For a git URL, npm runs `npm install` in a temporary clone to get the devDependencies, and then packs that clone.
// Each step runs this script. The inner install inherits --global, so it gets no devDependencies. Instead it moves aside
// the folder that the outer one is filling, for a link to the clone, which is soon deleted. Both are put right here.
import { spawnSync } from "node:child_process";
import * as fs from "node:fs";
import { join } from "node:path";

const { npm_config_global, npm_config_location, npm_config_global_prefix = "", _PACOTE_NO_PREPARE_ } = process.env;
const isGlobal = npm_config_global === "true" || npm_config_location === "global";
const globalRoot = join(npm_config_global_prefix, "lib/node_modules");
const destination = join(globalRoot, "tcrtp");
/** The first run's word to the second, that dependencies may have been cut short in the destination. */
const DISTURBED = "node_modules/.destination-disturbed";
const QUIETLY = ["--ignore-scripts", "--no-audit", "--no-fund"];

/**
 * @param {...string} words
 * @returns {void}
 */
function npm(...words) {
  const here = isGlobal ? ["--global=false", "--location=project", `--prefix=${process.cwd()}`] : [];
  const { status } = spawnSync("npm", [...words, ...here], { stdio: "inherit", shell: process.platform === "win32" });
  if (status !== 0) process.exit(status ?? 1);
}

/** @returns {boolean} */
function isLinkedByMistake() {
  if (!isGlobal || !_PACOTE_NO_PREPARE_ || !fs.existsSync(destination)) return false;
  return fs.realpathSync(destination) === fs.realpathSync(".");
}

/** @returns {void} */
function restoreDestination() {
  const movedAside = fs.readdirSync(globalRoot).find((name) => /^\.tcrtp-\w{8}$/.test(name));
  fs.unlinkSync(destination);
  if (movedAside) fs.renameSync(join(globalRoot, movedAside), destination);
  else fs.mkdirSync(destination);
}

/** @returns {void} */
function replaceDependencies() {
  fs.rmSync(DISTURBED);
  npm("prune", "--omit=dev", ...QUIETLY);
  fs.rmSync(join(destination, "node_modules"), { recursive: true, force: true });
  fs.cpSync("node_modules", join(destination, "node_modules"), { recursive: true, verbatimSymlinks: true });
}

if (isLinkedByMistake()) {
  restoreDestination();
  npm("ci", "--include=dev", ...QUIETLY);
  fs.writeFileSync(DISTURBED, "");
} else if (fs.existsSync(DISTURBED)) {
  npm("run", "build");
  replaceDependencies();
} else {
  // As in `npm install --global .` in a fresh clone.
  if (isGlobal && !fs.existsSync("node_modules/typescript")) npm("ci", "--include=dev", ...QUIETLY);
  npm("run", "build");
}
