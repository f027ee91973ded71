import type { Release } from "./checkout.js";
import type { CommandHelp, Flag, Operand, ProgramHelp } from "./commands.js";

/** Text as roff must have it, so that none of it is read as a request or an escape. */
function roff(text: string): string {
  return text
    .replaceAll("\\", "\\e")
    .replaceAll("-", "\\-")
    .replaceAll("'", "\\(aq")
    .replaceAll('"', "\\(dq")
    .replace(/^\./gm, "\\&.")
    .replace(/[^\n -~]/gu, (letter) => `\\[u${letter.codePointAt(0)!.toString(16).toUpperCase().padStart(4, "0")}]`);
}

const bold = (text: string): string => `\\fB${roff(text)}\\fR`;
const italic = (text: string): string => `\\fI${roff(text)}\\fR`;
const sentence = (text: string): string => roff(text.replace(/^./, (first) => first.toUpperCase()) + ".");

function flagUsage(names: string[], { value }: Flag): string {
  return names.map(bold).join(", ") + (value ? ` ${italic(value.name)}` : "");
}

function operandUsage({ name, required, variadic }: Operand): string {
  const usage = italic(name) + (variadic ? "..." : "");
  return required ? usage : `[${usage}]`;
}

const isHelp = ({ names }: Flag): boolean => names.includes("--help");

function synopsis({ name, flags, operands }: CommandHelp): string {
  return [
    bold(`tcrtp ${name}`),
    ...flags.filter(({ mandatory }) => mandatory).map((flag) => flagUsage(flag.names.slice(-1), flag)),
    ...(flags.some((flag) => !flag.mandatory && !isHelp(flag)) ? [`[${italic("options")}]`] : []),
    ...operands.map(operandUsage),
  ].join(" ");
}

function flagEntries(flags: Flag[]): string[] {
  return flags.flatMap((flag, index) => [
    ...(flag.group && flag.group !== flags[index - 1]?.group ? [".PP", roff(flag.group)] : []),
    ...[".TP", flagUsage(flag.names, flag), roff(flag.description)],
  ]);
}

function commandSection({ name, description, flags, operands }: CommandHelp): string[] {
  const described = operands.filter((operand) => operand.description !== "");
  return [
    `.SS ${roff(name)}`,
    sentence(description),
    ...described.flatMap((operand) => [".TP", italic(operand.name), roff(operand.description)]),
    ...flagEntries(flags.filter((flag) => !isHelp(flag))),
  ];
}

/** `closing` holds the sections that the definitions cannot give, in roff. */
export function manualPage(program: ProgramHelp, { version, date }: Release, closing: string): string {
  return [
    `.TH TCRTP 1 ${date.toISOString().slice(0, 10)} "tcrtp ${roff(version)}"`,
    ...[".nh", ".ad l"],
    ...[".SH NAME", "tcrtp \\- voice\\-trunking concentrator"],
    ...[".SH SYNOPSIS", program.commands.map(synopsis).join("\n.br\n")],
    ...[".SH DESCRIPTION", sentence(program.description)],
    ...[".SH OPTIONS", ...flagEntries(program.flags)],
    ...[".SH COMMANDS", ...program.commands.flatMap(commandSection)],
    closing,
  ].join("\n");
}
