import type { IncomingMessage, Server, ServerResponse } from "node:http";
import type { FastifyBaseLogger, FastifyInstance } from "fastify";
import type { ZodTypeProvider } from "fastify-type-provider-zod";
import type { Logger } from "pino";
import type { Config } from "../../config/schema/config-schema.js";
import type { LoopReader } from "../loop/loop-reader.js";
import type { Monitor } from "../metrics/monitor.js";
import type { Recorder } from "../records/recorder.js";
import type { Roster } from "../tunnels/roster.js";
import type { TunnelStore } from "../tunnels/store.js";
import type { TunnelManager } from "../tunnels/tunnel-manager.js";

export type App = FastifyInstance<Server, IncomingMessage, ServerResponse, FastifyBaseLogger, ZodTypeProvider>;

/** What the routes read and change. */
export interface Managed {
  readonly config: Config;
  readonly log: Logger;
  readonly roster: Roster;
  readonly store: TunnelStore;
  readonly manager: TunnelManager;
  readonly reader: LoopReader;
  readonly monitor: Monitor;
  readonly recorder: Recorder | undefined;
  readonly reloadProblem: string | null;
}
