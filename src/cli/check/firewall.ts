import { execFile } from "node:child_process";
import { promisify } from "node:util";
import type { Finding } from "../../concentrator/host-settings.js";
import type { Config } from "../../config/schema/config-schema.js";
import { findProgram } from "../../host/routing/iproute.js";

/** Empty where the program is absent, or we may not ask it. */
async function outputOf(name: string, ...words: string[]): Promise<string> {
  const program = findProgram(name);
  if (program === undefined) return "";
  return (await promisify(execFile)(program, words, { maxBuffer: 1 << 28 }).catch(() => ({ stdout: "" }))).stdout;
}

/** It cannot follow the rules, so it warns only where the policy is to drop and no rule names what we need. */
export async function checkFirewall({ tunnels, routing }: Config): Promise<Finding[]> {
  const rules = (await Promise.all([outputOf("nft", "-nn", "list", "ruleset"), outputOf("iptables-legacy-save")])).join(
    "\n",
  );
  const drops = (hook: string): boolean =>
    new RegExp(`hook ${hook} [^\\n]*policy drop|^:${hook} DROP`, "im").test(rules);
  const findings: Finding[] = [];
  const warn = (message: string, rule: string): number =>
    findings.push({ level: "warning", subject: "firewall", message, remedy: `add a rule such as: ${rule}` });

  if (drops("forward") && tunnels.some(({ routes }) => routes) && !rules.includes(routing.device)) {
    const { device } = routing;
    warn(
      `the FORWARD policy is to drop, and no rule names ${device}`,
      `iifname "${device}" accept; oifname "${device}" accept`,
    );
  }
  if (!drops("input")) return findings;
  const needs = tunnels.flatMap((tunnel) => {
    if (tunnel.kind !== "tcrtp") return [];
    return tunnel.transport === "ip" ? "meta l4proto 115" : `udp dport ${tunnel.localPort}`;
  });
  for (const need of new Set(needs)) {
    if (new RegExp(`\\b(${need.split(" ").at(-1)}|l2tp)\\b`).test(rules)) continue;
    warn(`the INPUT policy is to drop, and no rule names ${need}`, `${need} accept`);
  }
  return findings;
}
