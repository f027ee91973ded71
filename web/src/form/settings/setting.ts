import type { Choices } from "../../components/fields.js";

/** The form's text, by each setting's path. "mode" says which of the three kinds of tunnel it describes. */
export type Draft = Readonly<Record<string, string>>;
export type Mode = "routes" | "relay" | "tmux";

type Fallback = string | number | boolean;

export interface Setting {
  /** As in the configuration and in the API's errors. */
  path: string;
  label: string;
  type: "text" | "secret" | "number" | "wordOrNumber" | "list" | "numbers" | "boolean";
  applies: (draft: Draft) => boolean;
  /** What holds while the field is empty. */
  fallback?: Fallback | ((draft: Draft) => Fallback);
  choices?: Choices<string>;
  placeholder?: string;
  unit?: string;
  hint?: string;
  /** The length of a secret that the form makes, where it is not the usual one. */
  generatedBytes?: number;
}

export const fallbackOf = ({ fallback }: Setting, draft: Draft): string | undefined =>
  (typeof fallback === "function" ? fallback(draft) : fallback)?.toString();

export const inMode =
  (...modes: Mode[]) =>
  (draft: Draft): boolean =>
    modes.includes(draft.mode as Mode);
export const always = (): boolean => true;
export const [trunk, routed, relay, tmux] = [
  inMode("routes", "relay"),
  inMode("routes", "tmux"),
  inMode("relay"),
  inMode("tmux"),
];
export const overUdp = (draft: Draft): boolean => trunk(draft) && draft.transport === "udp";
export const isStatic = (draft: Draft): boolean => Boolean(draft["l2tp.static.localSessionId"]?.trim());
/** A tunnel to another router may do without a secret, and then without encryption. */
export const hasSecret = (draft: Draft): boolean => trunk(draft) && draft["l2tp.digest"] !== "none" && !isStatic(draft);
