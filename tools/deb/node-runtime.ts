// Which Node.js goes into the package.
import { existsSync, readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { neededLibraries } from "./elf.js";
import { run } from "./run.js";

export interface NodeRuntime {
  binary: string;
  licence: string;
  /** Completes "Node.js 20.1.2 is ...". */
  origin: string;
}

/** The C and C++ run-time libraries, whose names are the same in every Debian. */
const BASE_LIBRARY = /^(ld-linux.*|lib(c|m|dl|rt|pthread|atomic|gcc_s|stdc\+\+))\.so\.\d+$/;
/** Below the installation's prefix, as in the Node.js project's archives and in packages made from them. */
const LICENCE_PLACES = ["LICENSE", "share/doc/nodejs/LICENSE", "share/doc/node/LICENSE"];

function licenceBelow(prefix: string): string | undefined {
  return LICENCE_PLACES.map((place) => join(prefix, place))
    .filter((path) => existsSync(path))
    .map((path) => readFileSync(path, "utf8"))
    .find((text) => text.startsWith("Node.js is licensed"));
}

/** The running one if it can stand alone, since the dependencies were installed for it. Else the same version. */
export function chooseNode(scratch: string): NodeRuntime {
  const extra = neededLibraries(process.execPath).filter((library) => !BASE_LIBRARY.test(library));
  const licence = licenceBelow(resolve(process.execPath, "../.."));
  if (extra.length === 0 && licence) return { binary: process.execPath, licence, origin: "the one that ran the build" };

  const name = `node-linux-${process.arch}`;
  const flaw = extra.length > 0 ? `needs ${extra.join(", ")}` : "has no licence beside it";
  console.error(`${process.execPath} ${flaw}, so ${name} is fetched from npm.`);
  const flags = ["--prefix", scratch, "--ignore-scripts", "--no-save", "--no-audit", "--prefer-offline"];
  run("npm", ["install", ...flags, `${name}@${process.versions.node}`], { cwd: scratch });
  const folder = join(scratch, "node_modules", name);
  return {
    binary: join(folder, "bin/node"),
    licence: readFileSync(join(folder, "LICENSE"), "utf8"),
    origin: `from the npm package ${name}`,
  };
}
