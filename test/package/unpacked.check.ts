// The .deb, merely unpacked.
import { chmodSync, existsSync, mkdtempSync, readFileSync, rmSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { labTest, Program, TCRTP } from "../lab/support/index.js";
import { lacks } from "../support/requirements.js";
import { buildDeb } from "./deb.js";
import { expectLiveTrunk } from "./exercises.js";
import { CHECKOUT } from "./installation.js";

const run = (...command: string[]) => new Program(command).succeeded();

describe.skipIf(lacks("dpkg-deb", "dpkg-shlibdeps", "cc"))("the unpacked .deb", () => {
  let folder: string;
  const at = (path: string) => join(folder, "it's un packed", path);
  /** Each command's long flags, as --help shows them. */
  const flagsOf = new Map<string, string[]>();

  beforeAll(async () => {
    folder = mkdtempSync(join(tmpdir(), "tcrtp-unpacked-"));
    chmodSync(folder, 0o755);
    await run("dpkg", "-x", await buildDeb(join(folder, "new folder")), at(""));
    const commands = (await run(...TCRTP, "--help")).split("Commands:")[1]!.match(/(?<=^ {2})(?!help)\w+/gm)!;
    const helps = await Promise.all(commands.map((name) => run(...TCRTP, name, "--help")));
    helps.forEach((help, index) => flagsOf.set(commands[index]!, help.match(/(?<=^ {2}(-\w, )?)--[\w-]+/gm)!));
    expect(flagsOf.get("run")).toContain("--config");
  });
  afterAll(() => rmSync(folder, { recursive: true }));

  test("runs with no PATH, by a relative path and through links", async () => {
    const { version } = JSON.parse(readFileSync(join(CHECKOUT, "package.json"), "utf8"));
    symlinkSync("it's un packed/usr/bin", join(folder, "bin"));
    symlinkSync("bin/tcrtp", join(folder, "-link"));
    for (const path of [at("usr/bin/tcrtp"), "bin/tcrtp", "./-link"]) {
      const tcrtp = new Program(["env", "-i", "PATH=/nowhere", path, "--version"], { cwd: folder });
      expect(await tcrtp.succeeded()).toBe(`${version}\n`);
    }
    const refused = new Program([at("usr/bin/tcrtp"), "run", "--config", "no such.yaml"]);
    expect([await refused.exited, refused.output]).toEqual([2, expect.stringContaining("no such.yaml")]);
  });

  labTest.skipIf(lacks("root", "ip", "nft", "setpriv"))("carries calls", async ({ lab }) => {
    await expectLiveTrunk(lab, [at("usr/bin/tcrtp")]);
  });

  test("holds the licences of what it carries, and no tool of the build", () => {
    const copyright = readFileSync(at("usr/share/doc/tcrtp/copyright"), "utf8");
    for (const text of ["Node.js is licensed", "\nfastify ", "## preact ", "SIL Open Font License"])
      expect(copyright).toContain(text);
    const has = (name: string) => existsSync(at(`usr/lib/tcrtp/node_modules/${name}`));
    expect(["fastify", "typescript", "assemblyscript", "vitest"].filter(has)).toEqual(["fastify"]);
  });

  test.skipIf(lacks("root", "g++", "make", "python3"))("holds a raw-socket that its own Node.js can use", async () => {
    const script = 'require("raw-socket").createSocket({ protocol: 115 }).close(); console.log("opened")';
    const node = new Program(["unshare", "--net", "./node", "--eval", script], { cwd: at("usr/lib/tcrtp") });
    expect(await node.succeeded()).toBe("opened\n");
  });

  test.skipIf(lacks("man"))("has every command and flag in its manual page", async () => {
    const man = new Program(["man", "--warnings", "--local-file", at("usr/share/man/man1/tcrtp.1.gz")]);
    const page = await man.succeeded();
    expect(man.output).toBe(page);
    for (const [name, flags] of flagsOf) {
      const section = new RegExp(`^ {3}${name}\\n[^]*?(?=^ {0,3}\\S)`, "m").exec(page)![0];
      expect(flags.filter((flag) => !section.includes(flag))).toEqual(["--help"]);
    }
  });

  test("completes commands, flags and values in bash", async () => {
    const script = `source "$1"; shift; compopt() { echo FILES; }
      COMP_WORDS=(tcrtp "$@"); COMP_CWORD=$#; _tcrtp; echo "\${COMPREPLY[@]}"`;
    const file = at("usr/share/bash-completion/completions/tcrtp");
    const offers = async (...words: string[]) =>
      (await run("bash", "-c", script, "bash", file, ...words)).match(/\S+/g) ?? [];
    expect(await offers("")).toEqual(expect.arrayContaining([...flagsOf.keys()]));
    for (const [name, flags] of flagsOf) expect(new Set(await offers(name, "--"))).toEqual(new Set(flags));
    expect(await offers("help", "dem")).toEqual(["demo"]);
    expect(await offers("demo", "--codec", "g7")).toEqual(["g711", "g729"]);
    expect(await offers("demo", "--codec", "=", "b")).toEqual(["both"]);
    expect(await offers("demo", "--calls", "")).toEqual([]);
    expect(await offers("run", "-c", "")).toEqual(["FILES"]);
    expect(await offers("replay", "--json", "")).toEqual(["FILES"]);
  });

  test.skipIf(lacks("zsh"))("completes at the prompt of a real zsh", async () => {
    // Each line is typed with a Tab. Ctrl-T then shows what the line has become.
    const script = `zmodload zsh/zpty; zpty shell zsh -fi
      zpty -w shell 'fpath=($COMPLETIONS $fpath); autoload compinit; compinit -uD; bindkey -e'
      zpty -w shell 'show() { print -r "GOT""<$BUFFER>"; BUFFER=; }; zle -N show; bindkey "^T" show; print SET""UP'
      zpty -r shell seen '*SETUP*'
      for line; do zpty -wn shell "$line"$'\\t\\C-t'; zpty -r shell seen '*GOT<*>*'; print -r -- "$seen"; done`;
    const typed = ["repl", "replay --wan-i", "demo --codec g72", "run -c LICEN", "decode LICEN", "plan --link-k"];
    const env = { COMPLETIONS: at("usr/share/zsh/vendor-completions"), TERM: "xterm" };
    const lines = typed.map((words) => `tcrtp ${words}`);
    const zsh = new Program(["timeout", "60", "zsh", "-fc", script, "zsh", ...lines], { cwd: CHECKOUT, env });
    expect((await zsh.succeeded()).match(/(?<=GOT<tcrtp ).*?(?= ?>)/g)).toEqual([
      "replay",
      "replay --wan-ipv6",
      "demo --codec g729",
      "run -c LICENSE",
      "decode LICENSE",
      "plan --link-kbps=",
    ]);
  });
});
