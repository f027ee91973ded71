// What makes the command a service: deploy/'s unit, user and kernel settings, in their places for a package.
import { readText } from "./checkout.js";
import { PackagingError } from "./run.js";
import type { Tree } from "./tree.js";

/** The whole path, since systemd would prefer a tcrtp that npm left in /usr/local/bin. */
function unit(): string {
  const text = readText("deploy/systemd/tcrtp.service")
    .replace(/^#.*\/usr\/local\/bin.*\n/m, "")
    .replace(/^(Exec\w+=[-+!]*)tcrtp /gm, "$1/usr/bin/tcrtp ");
  if (!text.includes("\nExecStart=/usr/bin/tcrtp ")) throw new PackagingError("the unit's ExecStart is not tcrtp");
  return text;
}

/** systemd-sysctl takes a plain path for a prefix, so a setting with a wildcard is named up to it. */
function dropIn(sysctl: string): string {
  const keys = sysctl.match(/^[\w.]*\w(?=\.\*| *=)/gm) ?? [];
  const prefixes = keys.filter((key) => !keys.some((other) => key.startsWith(`${other}.`)));
  return `[Unit]
Documentation=man:tcrtp(1)
ConditionPathExists=/etc/tcrtp/tcrtp.yaml

[Service]
# Installing changes no kernel setting, so the first start would otherwise need a reboot.
# It reads every sysctl.d folder, so that the administrator's own values win.
ExecStartPre=-+/usr/lib/systemd/systemd-sysctl ${prefixes.map((key) => `--prefix=${key}`).join(" ")}
`;
}

export function addService(tree: Tree): void {
  const sysctl = readText("deploy/sysctl.conf");
  tree.write("usr/lib/systemd/system/tcrtp.service", unit());
  tree.write("usr/lib/systemd/system/tcrtp.service.d/package.conf", dropIn(sysctl));
  tree.write("usr/lib/sysusers.d/tcrtp.conf", readText("deploy/systemd/sysusers.conf"));
  tree.write(
    "usr/lib/sysctl.d/60-tcrtp.conf",
    sysctl.replace(/^# Goes in .*/, "# A file of the same name in /etc/sysctl.d takes the place of this one."),
  );
}
