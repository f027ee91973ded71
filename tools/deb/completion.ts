import type { CommandHelp, Flag, Offer, ProgramHelp } from "./commands.js";

const quoted = (text: string): string => `'${text.replaceAll("'", "'\\''")}'`;

/** Each command with what its operands may be. `help` takes a command's name. */
function withOperandOffers({ commands }: ProgramHelp): CommandHelp[] {
  const offer = commands.map(({ name }) => name);
  return commands.map((command) =>
    command.name === "help"
      ? { ...command, flags: [], operands: command.operands.map((operand) => ({ ...operand, offer })) }
      : command,
  );
}

function bashOffer(offer: Offer): string {
  return offer === "files" ? "_tcrtp_files" : ["_tcrtp_words", ...offer.map(quoted)].join(" ");
}

function bashCases({ name, flags, operands }: CommandHelp): string[] {
  const names = flags.flatMap((flag) => flag.names);
  const pattern = (flag: string): string => `${quoted(`${name} ${flag} `)}*`;
  return [
    ...flags.flatMap((flag) =>
      flag.value ? [`${flag.names.map(pattern).join(" | ")}) ${bashOffer(flag.value.offer)} ;;`] : [],
    ),
    ...(operands[0]
      ? [
          `${quoted(`${name} `)}*' -') ${bashOffer(names)} ;;`,
          `${quoted(`${name} `)}*) ${bashOffer(operands[0].offer)} ;;`,
        ]
      : [`${quoted(`${name} `)}*) ${bashOffer(names)} ;;`]),
  ];
}

export function bashCompletion(program: ProgramHelp): string {
  const first = [...program.commands.map(({ name }) => name), ...program.flags.flatMap(({ names }) => names)];
  return `# bash completion for tcrtp

_tcrtp_words() {
  local word
  for word; do
    if [[ $word == "$current"* ]]; then COMPREPLY+=("$word"); fi
  done
}

# With no reply, Readline completes a file name by its own rules of quoting.
_tcrtp_files() {
  compopt -o default
}

_tcrtp() {
  local current=\${COMP_WORDS[COMP_CWORD]} previous=\${COMP_WORDS[COMP_CWORD - 1]}
  COMPREPLY=()
  # bash makes three words of --flag=value.
  if [[ $current == = ]]; then
    current=
  elif [[ $previous == = ]]; then
    previous=\${COMP_WORDS[COMP_CWORD - 2]}
  fi
  if ((COMP_CWORD == 1)); then
    ${bashOffer(first)}
    return
  fi
  case "\${COMP_WORDS[1]} $previous \${current:0:1}" in
    ${withOperandOffers(program).flatMap(bashCases).join("\n    ")}
  esac
}

complete -F _tcrtp tcrtp
`;
}

const zshText = (text: string): string => text.replace(/[\\[\]:]/g, "\\$&");

function zshOffer(offer: Offer): string {
  if (offer === "files") return "_files";
  return offer.length === 0 ? " " : `(${offer.map((word) => word.replace(/\W/g, "\\$&")).join(" ")})`;
}

/** Each may be given again, since commander takes the last, or gathers them as for --set. */
function zshFlags({ names, description, value }: Flag): string[] {
  return names.map((name) => {
    const joiner = value ? (name.startsWith("--") ? "=" : "+") : "";
    const takes = value ? `:${zshText(value.name)}:${zshOffer(value.offer)}` : "";
    return quoted(`*${name}${joiner}[${zshText(description)}]${takes}`);
  });
}

function zshCase({ name, flags, operands }: CommandHelp): string {
  const specs = [
    ...flags.flatMap(zshFlags),
    ...operands.map(({ name, variadic, offer }) =>
      quoted(`${variadic ? "*" : ""}:${zshText(name)}:${zshOffer(offer)}`),
    ),
  ];
  return `${quoted(name)})\n    ${["_arguments", ...specs].join(" \\\n      ")}\n    ;;`;
}

export function zshCompletion(program: ProgramHelp): string {
  const commands = program.commands.map(({ name, description }) => quoted(`${name}:${description}`));
  return `#compdef tcrtp

local -a commands=(
  ${commands.join("\n  ")}
)

if ((CURRENT == 2)); then
  if [[ $PREFIX == -* ]]; then
    _arguments ${program.flags.flatMap(zshFlags).join(" ")}
  else
    _describe command commands
  fi
  return
fi

shift words
((CURRENT--))
case $words[1] in
  ${withOperandOffers(program).map(zshCase).join("\n  ")}
esac
`;
}
