import { ConfigError } from "../../config/config-error.js";
import { HostError } from "../../host/host-error.js";

/** An object on the other thread. Arguments and results are plain data. */
export type Remote<Methods> = {
  [Name in keyof Methods]: Methods[Name] extends (...values: infer Values) => infer Result
    ? (...values: Values) => Promise<Awaited<Result>>
    : never;
};

interface Port {
  postMessage(message: unknown): void;
  on(event: "message", listener: (message: Message) => void): unknown;
}

/** Cloning forgets an error's class, and these two decide the exit status and the HTTP status. */
const KEPT_CLASSES = [ConfigError, HostError];

type Call = { id: number; method: string; values: unknown[] };
type Answer = { id: number; result?: unknown; error?: Error; errorClass?: number };
type Message = Call | Answer;

/** Serves `local` to the thread at the other end of `port`, and gives the methods that it serves. */
export function connect<Far>(port: Port, local: object): Remote<Far> {
  const waiting = new Map<number, (answer: Answer) => void>();
  let nextId = 0;

  async function answer({ id, method, values }: Call): Promise<void> {
    try {
      const result = await (local as Record<string, (...values: unknown[]) => unknown>)[method]!(...values);
      port.postMessage({ id, result });
    } catch (thrown) {
      const error = thrown instanceof Error ? thrown : new Error(String(thrown));
      port.postMessage({ id, error, errorClass: KEPT_CLASSES.findIndex((kept) => error instanceof kept) });
    }
  }

  port.on("message", (message) => {
    if ("method" in message) return void answer(message);
    waiting.get(message.id)!(message);
    waiting.delete(message.id);
  });

  const call = (method: string, values: unknown[]): Promise<unknown> =>
    new Promise((resolve, reject) => {
      const id = nextId++;
      waiting.set(id, ({ result, error, errorClass }) => {
        if (!error) return resolve(result);
        const Kept = KEPT_CLASSES[errorClass!];
        reject(Kept ? new Kept(error.message) : error);
      });
      port.postMessage({ id, method, values });
    });

  return new Proxy({} as Remote<Far>, {
    get:
      (_, method: string) =>
      (...values: unknown[]) =>
        call(method, values),
  });
}
