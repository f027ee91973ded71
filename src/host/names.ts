// Looks up host names without getaddrinfo where it can. That call cannot be cancelled, libuv runs two at a time, and
// a process cannot end before they have.
import { lookup, Resolver } from "node:dns/promises";
import { readFile } from "node:fs/promises";
import { isIP } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import type { Family } from "./addon/native.js";

const QUERY = { timeout: 2000, tries: 2 };
/** How long the other IP version's answer is waited for, once one has come (RFC 8305 §3). */
const SECOND_ANSWER_MS = 50;
/** A name server that said no this soon will not hold getaddrinfo up either. */
const PROMPT_MS = 500;

/** The words of each line, without comments. */
async function linesOf(path: string): Promise<string[][]> {
  const text = await readFile(path, "utf8").catch(() => "");
  return text.split("\n").map((line) =>
    line
      .replace(/[#;].*/, "")
      .trim()
      .split(/\s+/),
  );
}

export function findInHosts(lines: readonly string[][], name: string, family: Family | 0): string[] {
  const wanted = name.toLowerCase().replace(/\.$/, "");
  return lines
    .filter(([address = ""]) => (family === 0 ? isIP(address) > 0 : isIP(address) === family))
    .filter(([, ...names]) => names.some((each) => each.toLowerCase() === wanted))
    .map(([address]) => address!);
}

/** The names to ask for, in order, by the search list and ndots of resolv.conf(5). */
export function namesToTry(lines: readonly string[][], name: string): string[] {
  if (name.endsWith(".")) return [name];
  const [, ...domains] = lines.findLast(([keyword]) => keyword === "search" || keyword === "domain") ?? [];
  const options = lines.filter(([keyword]) => keyword === "options").flat();
  const ndots = Number(options.findLast((option) => option.startsWith("ndots:"))?.split(":")[1] ?? 1);
  const searched = domains.filter((domain) => domain !== ".").map((domain) => `${name}.${domain}`);
  return name.split(".").length > ndots ? [name, ...searched] : [...searched, name];
}

/** Tries /etc/hosts, DNS, and then whatever else the system has. It throws an error with a `code`. */
export async function lookUpName(name: string, family: Family | 0, signal?: AbortSignal): Promise<string[]> {
  if (isIP(name)) return [name];
  const [hosts, settings] = await Promise.all([linesOf("/etc/hosts"), linesOf("/etc/resolv.conf")]);
  const listed = findInHosts(hosts, name, family);
  if (listed.length > 0) return listed;

  const startedAt = performance.now();
  let failure: unknown;
  for (const candidate of namesToTry(settings, name)) {
    signal?.throwIfAborted();
    try {
      return await askDns(candidate, family, signal);
    } catch (error) {
      failure = error;
    }
  }
  if (signal?.aborted || performance.now() - startedAt > PROMPT_MS) throw failure;
  return (await lookup(name, { all: true, family })).map(({ address }) => address);
}

async function askDns(name: string, family: Family | 0, signal: AbortSignal | undefined): Promise<string[]> {
  // A new one reads resolv.conf afresh, and can be cancelled alone.
  const resolver = new Resolver(QUERY);
  const cancel = (): void => resolver.cancel();
  signal?.addEventListener("abort", cancel);
  const queries = [
    ...(family === 6 ? [] : [resolver.resolve4(name)]),
    ...(family === 4 ? [] : [resolver.resolve6(name)]),
  ];
  const settled = Promise.allSettled(queries);
  try {
    await Promise.any(queries).catch(({ errors }: AggregateError) => Promise.reject(errors[0] as Error));
    await Promise.race([settled, sleep(SECOND_ANSWER_MS)]);
  } finally {
    signal?.removeEventListener("abort", cancel);
    cancel();
  }
  return (await settled).flatMap((answer) => (answer.status === "fulfilled" ? answer.value : []));
}
