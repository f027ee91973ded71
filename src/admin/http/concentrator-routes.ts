import { Readable } from "node:stream";
import { z } from "zod";
import { configJsonSchema } from "../../config/schema/json-schema.js";
import { VERSION } from "../../version.js";
import { Refusal } from "../api/refusal.js";
import { historySchema, overviewSchema, probeSchema, savingsSchema } from "../api/schemas.js";
import { METRICS_CONTENT_TYPE, renderMetrics } from "../metrics/exposition.js";
import { countStates, hostProblemOf, savingsView } from "../metrics/views.js";
import type { App, Managed } from "./context.js";
import { type Guard, needsToken } from "./guard.js";
import { FAILURES } from "./openapi.js";

const MAX_PROBLEMS_SHOWN = 5;
const anyDocument = z.looseObject({});

function described<Reply>(
  operationId: string,
  summary: string,
  reply: Reply,
): { schema: { operationId: string; summary: string; response: { 200: Reply } } } {
  return { schema: { operationId, summary, response: { 200: reply, ...FAILURES } } };
}

/** The routes that are about the concentrator as a whole. */
export function addConcentratorRoutes(app: App, service: Managed, guard: Guard): void {
  const { monitor, reader, store } = service;

  app.get(
    "/api/v1/overview",
    described("getOverview", "The concentrator at a glance", overviewSchema),
    async ({ role }) => {
      const [{ readings }, { drops, repairs }] = await Promise.all([monitor.sweep(), reader.host()]);
      return {
        name: service.config.name,
        version: VERSION,
        role,
        tokenRequired: needsToken(service.config.admin),
        uptimeSeconds: process.uptime(),
        tunnels: { total: readings.length, ...countStates(readings) },
        drops,
        repairs,
        hostProblem: hostProblemOf(readings),
        logsKeys: service.config.keyLogFile !== undefined,
        storeProblem: store.problems.slice(0, MAX_PROBLEMS_SHOWN).join("\n") || null,
        reloadProblem: service.reloadProblem,
      };
    },
  );

  app.get("/api/v1/savings", described("getSavings", "What all tunnels have saved", savingsSchema), async () =>
    savingsView(monitor.meter, await monitor.sweep()),
  );

  app.get("/api/v1/history", described("getHistory", "All tunnels' bandwidth over the last hour", historySchema), () =>
    monitor.meter.history.read(Date.now() - performance.now()),
  );

  app.get("/api/v1/openapi.json", described("getOpenApi", "This document", anyDocument), () => ({ ...app.swagger() }));

  app.get("/api/v1/config.schema.json", described("getConfigSchema", "The file's JSON Schema", anyDocument), () =>
    configJsonSchema(),
  );

  const text = { description: "Prometheus's text format.", content: { "text/plain": { schema: z.unknown() } } };
  app.get("/metrics", described("getMetrics", "The metrics", text), async (_, reply) => {
    const [{ readings }, host] = await Promise.all([monitor.sweep(), reader.host()]);
    const families = renderMetrics({
      readings,
      host,
      reloadSucceeded: service.reloadProblem === null,
      storeHealthy: store.problems.length === 0,
      failedLogins: guard.logins.total,
      records: service.recorder?.status,
    });
    return reply.type(METRICS_CONTENT_TYPE).send(Readable.from(families, { objectMode: false }));
  });

  const addProbe = (path: string, operationId: string, summary: string, check: () => Promise<unknown>): void => {
    const schema = { ...described(operationId, summary, probeSchema).schema, security: [] };
    app.get(path, { schema, config: { access: "probe" } }, async () => {
      await check();
      return { status: "ok" as const };
    });
  };
  addProbe("/healthz", "getHealth", "200 while the packet loop runs", () => reader.host());
  addProbe(
    "/readyz",
    "getReadiness",
    "200 while the host is in order, and a tunnel can carry calls or there is none",
    async () => {
      const [{ readings }] = await Promise.all([monitor.sweep(), reader.host()]);
      const problem = hostProblemOf(readings);
      if (problem) throw new Refusal(503, `the host keeps calls from crossing: ${problem}`);
      if (readings.length > 0 && !readings.some(({ snapshot }) => snapshot.state === "up" && !snapshot.drained))
        throw new Refusal(503, "every tunnel is down or drained");
    },
  );
}
