// The program's own commander definitions, as the manual page and the completions need them.
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { type Argument, Command, type Option } from "commander";
import { CHECKOUT } from "./checkout.js";
import { PackagingError } from "./run.js";

/** What a shell can offer for a value: file names, these words, or nothing. */
export type Offer = "files" | readonly string[];

export interface Flag {
  /** Such as "-c" and "--config". */
  names: string[];
  description: string;
  /** The heading that --help puts it under. */
  group?: string;
  mandatory: boolean;
  value?: { name: string; offer: Offer };
}

export interface Operand {
  name: string;
  description: string;
  required: boolean;
  variadic: boolean;
  offer: Offer;
}

export interface CommandHelp {
  name: string;
  description: string;
  flags: Flag[];
  operands: Operand[];
}

export interface ProgramHelp extends CommandHelp {
  commands: CommandHelp[];
}

function offerFor({ argChoices }: Option | Argument, wording: string): Offer {
  return argChoices ?? (/\b(file|folder|dir)\b/i.test(wording) ? "files" : []);
}

function describeCommand(command: Command): CommandHelp {
  const help = command.createHelp();
  const flags = help.visibleOptions(command).map((option): Flag => {
    const name = /[<[](.*)[>\]]/.exec(option.flags)?.[1];
    return {
      names: [option.short, option.long].filter((flag) => flag !== undefined),
      description: help.optionDescription(option),
      group: option.helpGroupHeading,
      mandatory: option.mandatory,
      value: name === undefined ? undefined : { name, offer: offerFor(option, name) },
    };
  });
  const operands = command.registeredArguments.map((operand) => ({
    name: operand.name(),
    description: help.argumentDescription(operand),
    required: operand.required,
    variadic: operand.variadic,
    offer: offerFor(operand, `${operand.name()} ${operand.description}`),
  }));
  return { name: command.name(), description: command.description(), flags, operands };
}

export function describeProgram(program: Command): ProgramHelp {
  const commands = program.createHelp().visibleCommands(program);
  const nested = commands.find((command) => command.commands.length > 0);
  if (nested) throw new PackagingError(`${nested.name()} has commands of its own, which tools/deb cannot describe`);
  return { ...describeCommand(program), commands: commands.map(describeCommand) };
}

/** The entry point defines its commands and parses at once, so the parsing is where they are caught. */
export async function loadProgram(): Promise<Command> {
  const programs: Command[] = [];
  Command.prototype.parseAsync = function (this: Command): Promise<Command> {
    programs.push(this);
    return Promise.resolve(this);
  };
  await import(pathToFileURL(join(CHECKOUT, "dist/cli/main.js")).href);
  if (!programs[0]) throw new PackagingError("dist/cli/main.js did not call parseAsync, so its commands are unknown");
  return programs[0];
}
