// `npm run package:deb -- FOLDER`
import { constants, mkdirSync, mkdtempSync, renameSync, rmSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { Command } from "commander";
import { addApplication } from "./application.js";
import { buildIfStale, CHECKOUT, currentRelease, readText, type Release } from "./checkout.js";
import { describeProgram, loadProgram, type ProgramHelp } from "./commands.js";
import { bashCompletion, zshCompletion } from "./completion.js";
import { addControl, changelog } from "./control.js";
import { copyright } from "./copyright.js";
import { manualPage } from "./manual-page.js";
import { chooseNode } from "./node-runtime.js";
import { PackagingError, run } from "./run.js";
import { addService } from "./service.js";
import { Tree } from "./tree.js";

const DOC = "usr/share/doc/tcrtp";
/** Not below DOC, which slim systems leave out. */
const SAMPLES = "usr/share/tcrtp";

const ownFile = (name: string): string => readText("tools/deb/files", name);

function addCommand(tree: Tree, program: ProgramHelp, release: Release): void {
  tree.write("usr/bin/tcrtp", ownFile("tcrtp"));
  tree.markProgram("usr/bin/tcrtp");
  tree.writeGzipped("usr/share/man/man1/tcrtp.1", manualPage(program, release, ownFile("closing.roff")));
  tree.write("usr/share/bash-completion/completions/tcrtp", bashCompletion(program));
  tree.write("usr/share/zsh/vendor-completions/_tcrtp", zshCompletion(program));
}

function addDocuments(tree: Tree, release: Release): void {
  const installedElsewhere = ["systemd", "sysctl.conf", "compose.yaml"];
  tree.copy(
    join(CHECKOUT, "deploy"),
    SAMPLES,
    (below) => !installedElsewhere.includes(below) && !/(^|\/)\.|\.secret$/.test(below),
  );
  for (const file of tree.files(SAMPLES)) if (statSync(tree.at(file)).mode & constants.S_IXUSR) tree.markProgram(file);
  tree.write(join(SAMPLES, "tcrtp.yaml"), ownFile("tcrtp.yaml"));
  tree.link(join(DOC, "examples"), SAMPLES);
  tree.copy(join(CHECKOUT, "docs"), join(DOC, "manual"));
  tree.writeGzipped(join(DOC, "changelog"), changelog(release));
  tree.write("usr/share/lintian/overrides/tcrtp", ownFile("lintian-overrides"));
}

/** Gives the path of the package. */
async function buildPackage(folder: string, release: Release, scratch: string): Promise<string> {
  const architecture = run("dpkg", ["--print-architecture"]);
  run("dpkg", ["--validate-version", "--", release.version]);
  mkdirSync(folder, { recursive: true });
  buildIfStale();

  const tree = new Tree(join(scratch, "root"));
  const node = chooseNode(scratch);
  const dependencies = addApplication(tree, node);
  console.error(`Node.js ${process.versions.node} is ${node.origin}.`);
  addCommand(tree, describeProgram(await loadProgram()), release);
  addService(tree);
  addDocuments(tree, release);
  tree.write(join(DOC, "copyright"), copyright(node, dependencies));
  addControl(tree, release, architecture, scratch);
  tree.settleModes();

  const deb = join(folder, `tcrtp_${release.version}_${architecture}.deb`);
  const draft = `${deb}.${process.pid}`;
  const env = { SOURCE_DATE_EPOCH: String(Math.floor(release.date.getTime() / 1000)) };
  try {
    // The quickest setting that every dpkg reads.
    run("dpkg-deb", ["--root-owner-group", "-Zgzip", "-z1", "--build", tree.root, draft], { env });
    renameSync(draft, deb);
  } finally {
    rmSync(draft, { force: true });
  }
  return deb;
}

const command = new Command("npm run package:deb --")
  .description("build a Debian package of this clone, and print its path")
  .argument("<folder>", "where to put it")
  .option("--deb-version <version>", "in place of package.json's version and the last commit's time")
  .showHelpAfterError()
  .parse();

const scratch = mkdtempSync(join(tmpdir(), "tcrtp-deb-"));
try {
  const release = currentRelease();
  const { debVersion: version = release.version } = command.opts<{ debVersion?: string }>();
  // npm runs a script in the package's folder, and says here where the user was.
  const folder = resolve(process.env.INIT_CWD ?? ".", command.args[0]!);
  console.log(await buildPackage(folder, { ...release, version }, scratch));
} catch (error) {
  if (!(error instanceof PackagingError) && !(error instanceof Error && "syscall" in error)) throw error;
  console.error(`package:deb: ${error.message}`);
  process.exitCode = 1;
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
