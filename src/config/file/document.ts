import {
  Composer,
  type CST,
  type Document,
  type ErrorCode,
  isAlias,
  isMap,
  isScalar,
  isSeq,
  Lexer,
  LineCounter,
  type Node,
  type Pair,
  Parser,
  type YAMLMap,
} from "yaml";
import { ConfigError, type Path } from "../config-error.js";
import { MAX_ALIASES, MAX_DEPTH, MAX_VALUES } from "../schema/limits.js";
import { isRecord } from "../schema/shape.js";

const QUOTE_IT = "Put the value in quotes";

// The parser's own messages may quote the file, and so a secret.
const SYNTAX_ERRORS: Partial<Record<ErrorCode, string>> = {
  BAD_DQ_ESCAPE: "a backslash in double quotes starts an escape. Use single quotes, or double the backslash",
  BAD_INDENT: "the indentation does not line up, or a bracket is not closed",
  BAD_SCALAR_START: `a value starts with a character that YAML reserves. ${QUOTE_IT}`,
  BLOCK_AS_IMPLICIT_KEY: "the indentation is wrong, or a value holds a colon and needs quotes",
  MISSING_CHAR: "a colon, a comma, a closing quote or a closing bracket is missing",
  MULTILINE_IMPLICIT_KEY: "a colon and a space are missing after a key, or the indentation is wrong",
  TAB_AS_INDENT: "a tab is used to indent. YAML needs spaces",
  TAG_RESOLVE_FAILED: `a value starts with !, which YAML reads as a tag. ${QUOTE_IT}`,
};

// Lines that get into a file by pasting. The parser stumbles only some lines later.
const STRAY_LINES: readonly (readonly [RegExp, string])[] = [
  [/^[ \t]*```/m, "this line is Markdown's code fence. Remove it, and the one at the end"],
  [/^[ \t]*\/[/*]/m, "a comment starts with #, in JSON too"],
];

/** A file may start and end with "---". */
const MAX_EMPTY_DOCUMENTS = 8;

/** A YAML or JSON file as mappings, lists, text and nulls, which knows the line that each came from. */
export class SettingsDocument {
  readonly value: unknown;
  private readonly lines = new LineCounter();
  /** Where each key or item of a mapping or list starts in the text. */
  private readonly offsets = new Map<unknown, Map<string | number, number>>();
  /** The keys of a mapping whose values stand in quotes. */
  private readonly quoted = new Map<unknown, Set<string>>();
  private readonly anchors = new Map<string, { value: unknown; size: number }>();
  private values = 0;

  constructor(
    private readonly text: string,
    readonly name: string,
  ) {
    // The failsafe schema leaves every value as text, so that no secret is read as a number.
    const composer = new Composer({ schema: "failsafe", uniqueKeys: false });
    const documents: Document.Parsed[] = [];
    let count = 0;
    for (const document of composer.compose(this.tokens(), true, text.length)) {
      const flaw = document.errors[0] ?? document.warnings.find(({ code }) => code === "TAG_RESOLVE_FAILED");
      if (flaw) this.failSyntax(flaw.pos[0], SYNTAX_ERRORS[flaw.code]);
      if (!isScalar(document.contents) || document.contents.value) documents.push(document);
      if (documents.length > 1 || ++count > MAX_EMPTY_DOCUMENTS)
        this.fail(document.range[0], "a second document starts here, and the file may hold only one");
    }
    this.value = this.read(documents[0]?.contents, 0);
  }

  /** As in "site.yaml:12". A setting that is missing is placed at the mapping that lacks it. */
  locate(path: Path): string {
    let value = this.value;
    let offset = 0;
    for (const step of path) {
      const found = this.offsets.get(value)?.get(step);
      if (found === undefined) break;
      offset = found;
      value = (value as Record<string, unknown>)[step];
    }
    return this.placeOf(offset);
  }

  /** For a setting that may be text or a number, where nothing else tells which is meant. */
  isQuoted(path: Path): boolean {
    const child = (value: unknown, step: string | number): unknown => (value as Record<string, unknown> | null)?.[step];
    return this.quoted.get(path.slice(0, -1).reduce(child, this.value))?.has(String(path.at(-1))) ?? false;
  }

  private placeOf(offset: number): string {
    return `${this.name}:${this.lines.linePos(offset).line}`;
  }

  private fail(offset: number, message: string): never {
    throw new ConfigError(`${this.placeOf(offset)}: ${message}`);
  }

  private failSyntax(
    offset: number,
    cause = "this is not valid YAML or JSON. Check its quotes, commas and brackets",
  ): never {
    for (const [pattern, advice] of STRAY_LINES) {
      const stray = this.text.search(pattern);
      if (stray >= 0 && stray <= offset) this.fail(stray, advice);
    }
    const line = this.text.slice(this.text.lastIndexOf("\n", offset) + 1).split("\n", 1)[0]!;
    if (line.includes("\u00a0"))
      this.fail(offset, "this line holds a no-break space, as text copied from a web page does. Type its spaces again");
    this.fail(offset, cause);
  }

  /** Checks the limits while parsing, so that a file past them is refused before it costs much. */
  private *tokens(): Generator<CST.Token> {
    const parser = new Parser(this.lines.addNewLine);
    this.lines.addNewLine(0);
    let aliases = 0;
    let lexemes = 0;
    let items = 0;
    for (const lexeme of new Lexer().lex(this.text)) {
      for (const token of parser.next(lexeme)) {
        if (token.type === "error") this.failSyntax(token.offset);
        yield token;
      }
      if (parser.stack.length > MAX_DEPTH + 2)
        this.fail(parser.offset, `nesting is deeper than the limit of ${MAX_DEPTH}`);
      if (lexeme[0] === "*" && ++aliases > MAX_ALIASES)
        this.fail(parser.offset, `there are more aliases than the limit of ${MAX_ALIASES}`);
      if (lexeme === "," || lexeme === "-") items++;
      if (items > MAX_VALUES || ++lexemes > 6 * MAX_VALUES) this.tooManyValues(parser.offset);
    }
    yield* parser.end();
  }

  private tooManyValues(offset: number): never {
    this.fail(offset, `there are more values than the limit of ${MAX_VALUES}, with aliases expanded`);
  }

  private read(node: unknown, depth: number): unknown {
    if (!node) return null;
    const offset = offsetOf(node);
    if (depth > MAX_DEPTH) this.fail(offset, `nesting is deeper than the limit of ${MAX_DEPTH}`);
    const before = this.values++;
    let value: unknown = null;
    if (isAlias(node)) {
      const anchored =
        this.anchors.get(node.source) ??
        this.fail(offset, `a value starts with *, but no anchor of that name comes before it. ${QUOTE_IT}`);
      this.values += anchored.size;
      value = anchored.value;
    } else if (isMap(node)) {
      value = this.readMapping(node, depth);
    } else if (isSeq(node)) {
      value = node.items.map((item) => this.read(item, depth + 1));
      this.offsets.set(value, new Map(node.items.map((item, index) => [index, offsetOf(item)])));
    } else if (isScalar(node)) {
      const text = String(node.value);
      value = node.type === "PLAIN" && /^(|~|null|Null|NULL)$/.test(text) ? null : text;
    }
    if (this.values > MAX_VALUES) this.tooManyValues(offset);
    const { anchor } = node as Node;
    if (anchor) this.anchors.set(anchor, { value, size: this.values - before });
    return value;
  }

  private readMapping(node: YAMLMap, depth: number): Record<string, unknown> {
    const entries = new Map<string, unknown>();
    const offsets = new Map<string, number>();
    const quoted = new Set<string>();
    const merged: unknown[] = [];
    for (const pair of node.items) {
      const [key, offset] = this.keyOf(pair, node);
      const value = this.read(pair.value, depth + 1);
      if (key === "<<") {
        merged.push(value);
        continue;
      }
      if (offsets.has(key)) {
        const what = value !== null && /^\w{1,40}$/.test(key) ? key : "a key";
        this.fail(offset, `${what} is given twice. The first is at ${this.placeOf(offsets.get(key)!)}`);
      }
      entries.set(key, value);
      offsets.set(key, offset);
      if (isScalar(pair.value) && pair.value.type !== "PLAIN") quoted.add(key);
    }
    for (const source of merged.flat()) {
      if (!isRecord(source)) this.fail(offsetOf(node), "<< takes a mapping, or a list of them");
      for (const [key, value] of Object.entries(source)) {
        if (entries.has(key)) continue;
        entries.set(key, value);
        offsets.set(key, this.offsets.get(source)!.get(key)!);
        if (this.quoted.get(source)?.has(key)) quoted.add(key);
      }
    }
    const mapping = Object.fromEntries(entries);
    this.offsets.set(mapping, offsets);
    if (quoted.size > 0) this.quoted.set(mapping, quoted);
    return mapping;
  }

  private keyOf({ key }: Pair, mapping: YAMLMap): [string, number] {
    if (!isScalar(key))
      this.fail(offsetOf(key ?? mapping), `a key must be plain text. If this is a value in braces, put it in quotes`);
    // A no-break space does not indent, so the key would land in the wrong mapping.
    if (key.type === "PLAIN" && String(key.value).startsWith("\u00a0")) this.failSyntax(offsetOf(key));
    return [String(key.value).trim(), offsetOf(key)];
  }
}

function offsetOf(node: unknown): number {
  return (node as Node | null)?.range?.[0] ?? 0;
}
