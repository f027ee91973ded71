import { Worker } from "node:worker_threads";
import { connect, type Remote } from "../loop/rpc.js";
import type { Archive } from "./archive/archive.js";

export type RemoteArchive = Remote<Pick<Archive, "store" | "calls" | "call" | "events" | "usage" | "close">>;
export type OpenArchive = (folder: string) => RemoteArchive;

const RESOURCE_LIMITS = { maxYoungGenerationSizeMb: 3, maxOldGenerationSizeMb: 256 };
const PATIENCE_MS = 30_000;
const MAX_WAITING = 64;

/** The archive in a thread of its own, which starts with the first question, and again if it has died. */
export const openArchiveApart: OpenArchive = (folder) => {
  let thread: ArchiveThread | undefined;
  const ask = <Answer>(question: (archive: RemoteArchive) => Promise<Answer>, mayWait = false): Promise<Answer> => {
    if (!thread?.alive) thread = new ArchiveThread(folder);
    return thread.ask(question, mayWait);
  };
  return {
    store: (batch) => ask((archive) => archive.store(batch), true),
    calls: (query) => ask((archive) => archive.calls(query)),
    call: (id) => ask((archive) => archive.call(id)),
    events: (query) => ask((archive) => archive.events(query)),
    usage: (query, now) => ask((archive) => archive.usage(query, now)),
    close: async () => {
      if (thread?.alive) await ask((archive) => archive.close(), true).finally(() => thread!.terminate());
    },
  };
};

class ArchiveThread {
  alive = true;
  private readonly worker: Worker;
  private readonly archive: RemoteArchive;
  private readonly waiting = new Set<(cause: Error) => void>();
  private overdue = false;

  constructor(folder: string) {
    this.worker = new Worker(new URL("worker.js", import.meta.url), {
      workerData: folder,
      resourceLimits: RESOURCE_LIMITS,
    });
    this.archive = connect<Archive>(this.worker, {});
    const end = (cause: Error): void => {
      this.alive = false;
      for (const reject of this.waiting) reject(cause);
    };
    this.worker.on("error", end).on("exit", () => end(new Error("the records' thread ended")));
  }

  /** While an answer is overdue nothing more is asked, so that batches do not pile up behind a disk that hangs. */
  ask<Answer>(question: (archive: RemoteArchive) => Promise<Answer>, mayWait: boolean): Promise<Answer> {
    return new Promise((resolve, reject) => {
      const giveUp = (): void => {
        this.overdue = true;
        reject(new Error(`the disk has not answered in ${PATIENCE_MS / 1000} s`));
      };
      if (this.overdue) return giveUp();
      if (this.waiting.size >= MAX_WAITING && !mayWait)
        return reject(new Error(`${MAX_WAITING} searches are waiting already`));
      const timer = setTimeout(giveUp, PATIENCE_MS).unref();
      this.waiting.add(reject);
      void question(this.archive)
        .then(resolve, reject)
        .finally(() => {
          clearTimeout(timer);
          this.waiting.delete(reject);
          this.overdue = false;
        });
    });
  }

  async terminate(): Promise<void> {
    await this.worker.terminate();
  }
}
