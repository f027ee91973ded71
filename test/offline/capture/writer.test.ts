import {
  chmodSync,
  lstatSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { PcapWriter, WriteFailure } from "../../../src/offline/capture/writer.js";
import { hex } from "../../support/hex.js";
import { IPV4 } from "./files.js";
import { callPackets, scratch } from "./support.js";

const files = scratch();

test("writes classic pcap of raw IP", () => {
  const expected = hex("d4c3b2a1 0200 0400 00000000 00000000 00000400 65000000  01000000 c4090000 1d000000 1d000000");
  expect(readFileSync(files.pcap([[IPV4, 1002.5]]))).toEqual(Buffer.concat([expected, IPV4]));
});

test("gzips a file whose name ends in .gz", () => {
  const packets = callPackets({ calls: 100 }, 2000);
  const unpacked = gunzipSync(readFileSync(files.pcap(packets, ".pcap.gz")));
  expect(unpacked.equals(readFileSync(files.pcap(packets)))).toBe(true);
});

test("leaves an older file as it was until the commit, and nothing else behind", () => {
  const folder = files.path("");
  mkdirSync(folder);
  const path = join(folder, "out.pcap");
  writeFileSync(path, "older");
  const writer = new PcapWriter(path);
  writer.write(IPV4, 0);
  writer.flush();
  writer.discard();
  expect([readdirSync(folder), readFileSync(path, "utf8")]).toEqual([["out.pcap"], "older"]);
});

test("replaces a link's target, and keeps it private", () => {
  const [target, link] = [files.file("older"), files.path()];
  chmodSync(target, 0o600);
  symlinkSync(target, link);
  new PcapWriter(link).commit();
  expect(lstatSync(link).isSymbolicLink()).toBe(true);
  expect([statSync(target).size, statSync(target).mode & 0o777]).toEqual([24, 0o600]);
});

test("names the cause when it cannot write", () => {
  expect(() => new PcapWriter(files.folder)).toThrow("it is a folder");
  expect(() => new PcapWriter(join(files.path(""), "out.pcap"))).toThrow(/cannot write .*out.pcap: no such file/);
  const full = new PcapWriter("/dev/full");
  expect(() => full.commit()).toThrow(new WriteFailure("cannot write /dev/full: no space left on device"));
  full.discard();
});
