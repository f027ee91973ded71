import { isDeepStrictEqual } from "node:util";
import type { FastifyReply, FastifyRequest } from "fastify";
import { z } from "zod";
import type { TunnelConfig } from "../../config/schema/config-schema.js";
import { tunnelSchema } from "../../config/schema/tunnel-schema.js";
import {
  flowPageSchema,
  flowQuerySchema,
  historySchema,
  tunnelPageSchema,
  tunnelQuerySchema,
  type TunnelView,
  tunnelViewSchema,
} from "../api/schemas.js";
import { tunnelView } from "../metrics/views.js";
import type { Entry } from "../tunnels/roster.js";
import type { App, Managed } from "./context.js";
import { FAILURES } from "./openapi.js";
import { created, patched, patchSchema, replaced, replacementSchema } from "./tunnel-bodies.js";

const TUNNELS = "/api/v1/tunnels";
const TUNNEL = `${TUNNELS}/:name`;

const params = z.object({ name: z.string() });
const headers = z.looseObject({ "if-match": z.string().optional().describe("The tunnel's etag, as last read.") });
const response = { 200: tunnelViewSchema, ...FAILURES };

export function addTunnelRoutes(app: App, service: Managed): void {
  addReads(app, service);
  addChanges(app, service);
  addOperations(app, service);
}

async function show({ monitor }: Managed, entry: Entry, reply: FastifyReply): Promise<TunnelView> {
  const view = tunnelView(await monitor.read(entry));
  reply.header("etag", entry.etag);
  return view;
}

function audit(
  { log, recorder }: Managed,
  { ip: client }: FastifyRequest,
  tunnel: string,
  what: string,
  settings?: string[],
): void {
  log.info({ tunnel, client, settings }, `tunnel ${what}`);
  recorder?.note({ type: "change", tunnel, client, what: settings?.length ? `${what} ${settings.join(", ")}` : what });
}

function addReads(app: App, service: Managed): void {
  const { roster, monitor, reader } = service;

  const list = { operationId: "listTunnels", summary: "List the tunnels", querystring: tunnelQuerySchema };
  app.get(TUNNELS, { schema: { ...list, response: { ...response, 200: tunnelPageSchema } } }, async ({ query }) => {
    const { offset, limit, state } = query;
    const readings = (await monitor.sweep()).readings.filter(({ snapshot }) => !state || snapshot.state === state);
    return { tunnels: readings.slice(offset, offset + limit).map(tunnelView), total: readings.length, offset, limit };
  });

  const read = { operationId: "getTunnel", summary: "Read a tunnel", params, response };
  app.get(TUNNEL, { schema: read }, (request, reply) => show(service, roster.get(request.params.name), reply));

  const flows = { operationId: "listFlows", summary: "List a tunnel's flows", params, querystring: flowQuerySchema };
  app.get(
    `${TUNNEL}/flows`,
    { schema: { ...flows, response: { ...response, 200: flowPageSchema } } },
    async (request) => {
      const { query } = request;
      const page = await reader.flows(roster.get(request.params.name).config.name, query);
      return { ...page, offset: query.offset, limit: query.limit };
    },
  );

  const history = { operationId: "getTunnelHistory", summary: "A tunnel's bandwidth over the last hour", params };
  app.get(`${TUNNEL}/history`, { schema: { ...history, response: { ...response, 200: historySchema } } }, (request) =>
    roster.get(request.params.name).meter.history.read(Date.now() - performance.now()),
  );
}

function addChanges(app: App, service: Managed): void {
  const { manager } = service;

  const create = { operationId: "createTunnel", summary: "Make a tunnel", body: tunnelSchema };
  app.post(
    TUNNELS,
    { schema: { ...create, response: { 201: tunnelViewSchema, ...FAILURES } } },
    async (request, reply) => {
      const entry = await manager.create(created(request.body));
      audit(service, request, entry.config.name, "created");
      reply.code(201).header("location", `${TUNNELS}/${entry.config.name}`);
      return show(service, entry, reply);
    },
  );

  const revisions = [
    [
      "PUT",
      replaced,
      { operationId: "replaceTunnel", summary: "Replace a tunnel's settings", body: replacementSchema },
    ],
    [
      "PATCH",
      patched,
      { operationId: "patchTunnel", summary: "Change some of a tunnel's settings", body: patchSchema },
    ],
  ] as const;
  for (const [method, revise, schema] of revisions) {
    app.route({
      method,
      url: TUNNEL,
      schema: { ...schema, params, headers, response },
      async handler(request, reply) {
        const { name } = request.params;
        let before: TunnelConfig | undefined;
        const entry = await manager.update(name, request.headers["if-match"], (old) =>
          revise((before = old), request.body),
        );
        audit(service, request, name, "changed", differingSettings(before!, entry.config));
        return show(service, entry, reply);
      },
    });
  }

  const remove = { operationId: "deleteTunnel", summary: "Delete a tunnel", params, headers };
  const gone = { 204: z.undefined().describe("It is gone."), ...FAILURES };
  app.delete(TUNNEL, { schema: { ...remove, response: gone } }, async (request, reply) => {
    await manager.delete(request.params.name, request.headers["if-match"]);
    audit(service, request, request.params.name, "deleted");
    return reply.code(204).send();
  });
}

function addOperations(app: App, service: Managed): void {
  const { manager, roster } = service;
  const operations: [verb: string, done: string, summary: string, act: (name: string) => Promise<void>][] = [
    ["restart", "restarted", "Close a tunnel and bring it up again", (name) => manager.restart(name)],
    ["drain", "drained", "Move a tunnel's traffic to the plain route", (name) => manager.setDrained(name, true)],
    ["resume", "resumed", "Move a drained tunnel's traffic back", (name) => manager.setDrained(name, false)],
  ];
  for (const [verb, done, summary, act] of operations) {
    const schema = { operationId: `${verb}Tunnel`, summary, params, response };
    app.post(`${TUNNEL}/${verb}`, { schema }, async (request, reply) => {
      const { name } = request.params;
      await act(name);
      audit(service, request, name, done);
      return show(service, roster.get(name), reply);
    });
  }
}

/** Names only, since a value may be a secret. */
function differingSettings(before: Record<string, unknown>, after: Record<string, unknown>): string[] {
  return Object.keys({ ...before, ...after }).filter((key) => !isDeepStrictEqual(before[key], after[key]));
}
