// What dpkg reads: the control file, the checksums, the maintainer scripts, and the changelog that lintian asks for.
import { createHash } from "node:crypto";
import { readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { readText, type Release } from "./checkout.js";
import { isElf } from "./elf.js";
import { run } from "./run.js";
import { Tree } from "./tree.js";

/** The project has no mailbox, and the field must have the form of one. */
const MAINTAINER = "The tcrtp project <maintainers@tcrtp.invalid>";
/** iproute2 makes the routes, and passwd the user where there is no systemd. */
const PROGRAMS = ["iproute2", "passwd"];

/** The libraries and versions that the binaries' symbols call for. */
function libraryDepends(binaries: string[], scratch: string): string {
  // It works only in a source package's folder.
  new Tree(scratch).write("debian/control", "");
  const said = run("dpkg-shlibdeps", ["-O", "--warnings=0", ...binaries], { cwd: scratch });
  return said.replace("shlibs:Depends=", "");
}

export function changelog({ version, date }: Release): string {
  const signed = `${MAINTAINER}  ${date.toUTCString().replace("GMT", "+0000")}`;
  return `tcrtp (${version}) unstable; urgency=medium\n\n  * The project's git log lists the changes.\n\n -- ${signed}\n`;
}

/** It comes last, since it sums up the other files. */
export function addControl(tree: Tree, { version }: Release, architecture: string, scratch: string): void {
  const files = tree.files("usr");
  const onDisk = files.map((file) => tree.at(file));
  const kibibytes = onDisk.reduce((sum, file) => sum + Math.ceil(statSync(file).size / 1024), 0);
  const md5 = (file: string): string =>
    createHash("md5")
      .update(readFileSync(tree.at(file)))
      .digest("hex");
  tree.write("DEBIAN/md5sums", files.map((file) => `${md5(file)}  ${file}\n`).join(""));
  tree.write(
    "DEBIAN/control",
    `Package: tcrtp
Version: ${version}
Architecture: ${architecture}
Maintainer: ${MAINTAINER}
Installed-Size: ${kibibytes}
Depends: ${[libraryDepends(onDisk.filter(isElf), scratch), ...PROGRAMS].join(", ")}
Suggests: keepalived, nftables, prometheus
Section: net
Priority: optional
Description: voice-trunking concentrator (RFC 4170)
 tcrtp stands between voice gateways and a costly WAN. It compresses each
 call's headers, packs many calls into one L2TPv3 packet, and restores them
 bit for bit at the far end.
 .
 The package holds its own Node.js ${process.versions.node}, and starts nothing until it is
 configured.
`,
  );
  for (const script of ["postinst", "prerm", "postrm"]) {
    tree.write(join("DEBIAN", script), readText("tools/deb/files", script));
    tree.markProgram(join("DEBIAN", script));
  }
}
