import type { Problem } from "../../../src/admin/api/schemas.js";
import { keep, recall } from "../storage.js";

const READ_TIMEOUT_MS = 8000;
const CHANGE_TIMEOUT_MS = 60_000;
const FILE_TIMEOUT_MS = 600_000;

let token = recall("sessionStorage", "token") ?? recall("localStorage", "token");

export const hasToken = (): boolean => token !== null;

/** The token lasts as long as the tab, unless it is `remembered`. Null signs out. */
export function setToken(next: string | null, remembered = false): void {
  token = next;
  keep("sessionStorage", "token", next);
  keep("localStorage", "token", remembered ? next : null);
}

export class ApiError extends Error {
  constructor(
    message: string,
    /** Null if the concentrator did not answer. */
    readonly status: number | null,
    readonly fields: NonNullable<Problem["errors"]> = [],
  ) {
    super(message);
  }
}

export interface RequestOptions {
  method?: "POST" | "PUT" | "PATCH" | "DELETE";
  body?: unknown;
  ifMatch?: string;
  /** In place of the stored one. */
  token?: string;
}

export const tunnelPath = (name: string): string => `tunnels/${encodeURIComponent(name)}`;

/** It fails only with an ApiError. */
export function request<Reply>(path: string, options: RequestOptions = {}): Promise<Reply> {
  return exchange(path, options, options.method ? CHANGE_TIMEOUT_MS : READ_TIMEOUT_MS, async (reply) => {
    const text = await reply.text();
    return (text === "" ? undefined : JSON.parse(text)) as Reply;
  });
}

export function fetchFile(path: string): Promise<Blob> {
  return exchange(path, {}, FILE_TIMEOUT_MS, (reply) => reply.blob());
}

async function exchange<Reply>(
  path: string,
  options: RequestOptions,
  timeoutMs: number,
  read: (reply: Response) => Promise<Reply>,
): Promise<Reply> {
  const { method, body, ifMatch, token: bearer = token } = options;
  try {
    const reply = await fetch(`api/v1/${path}`, {
      method,
      headers: {
        ...(bearer !== null && { authorization: `Bearer ${bearer}` }),
        ...(body !== undefined && { "content-type": "application/json" }),
        ...(ifMatch !== undefined && { "if-match": ifMatch }),
      },
      body: JSON.stringify(body),
      cache: "no-store",
      signal: AbortSignal.timeout(timeoutMs),
    });
    if (!reply.ok) throw await refusalOf(reply);
    return await read(reply);
  } catch (error) {
    throw error instanceof ApiError ? error : new ApiError("The concentrator does not answer.", null);
  }
}

async function refusalOf(reply: Response): Promise<ApiError> {
  // A proxy in between answers in its own way.
  const problem = (await reply.json().catch(() => null)) as Partial<Problem> | null;
  return new ApiError(
    problem?.detail ?? `The server answered with status ${reply.status}.`,
    reply.status,
    problem?.errors,
  );
}
