import { Readable } from "node:stream";
import type { FastifyReply } from "fastify";
import { z } from "zod";
import {
  callPageSchema,
  callQuerySchema,
  callStorySchema,
  eventPageSchema,
  eventQuerySchema,
  MAX_RECORDS_PER_PAGE,
  recordsStatusSchema,
  usagePageSchema,
  usageQuerySchema,
} from "../api/record-schemas.js";
import { Refusal } from "../api/refusal.js";
import { RECORDS_OFF, type Recorder } from "../records/recorder.js";
import type { App, Managed } from "./context.js";
import { CALL_COLUMNS, type Columns, CSV_TYPE, csvOf, EVENT_COLUMNS, USAGE_COLUMNS } from "./csv.js";
import { FAILURES } from "./openapi.js";

const USUAL_LIMIT = 100;

interface Paging {
  limit: number;
  before?: number | undefined;
}

export function addRecordRoutes(app: App, service: Managed): void {
  const recorder = (): Recorder => {
    if (!service.recorder) throw new Refusal(409, "records are turned off. Set records.enabled, and restart");
    return service.recorder;
  };

  const calls = listing("listCalls", "Search the finished calls", callQuerySchema, callPageSchema);
  app.get("/api/v1/calls", calls, ({ query }, reply) => {
    checkSpan(query);
    return sendList(reply, "calls", CALL_COLUMNS, query, (paging) =>
      recorder().ask((archive) => archive.calls({ ...query, ...paging })),
    );
  });

  const params = z.object({ id: z.coerce.number().int().min(1) });
  const call = { operationId: "getCall", summary: "A call, and what its tunnel was doing then", params };
  app.get(
    "/api/v1/calls/:id",
    { schema: { ...call, response: { 200: callStorySchema, ...FAILURES } } },
    async (request) => {
      const story = await recorder().ask((archive) => archive.call(request.params.id));
      if (!story) throw new Refusal(404, "there is no call of that number. It may be older than the records go");
      return story;
    },
  );

  const events = listing("listEvents", "Search the events", eventQuerySchema, eventPageSchema);
  app.get("/api/v1/events", events, async ({ query }, reply) => {
    checkSpan(query);
    await recorder().catchUp();
    return sendList(reply, "events", EVENT_COLUMNS, query, (paging) =>
      recorder().ask((archive) => archive.events({ ...query, ...paging })),
    );
  });

  const usage = listing("getUsage", "Usage by hour, day or month", usageQuerySchema, usagePageSchema);
  app.get("/api/v1/usage", usage, async ({ query }, reply) => {
    checkSpan(query);
    await recorder().catchUp();
    const rows = await recorder().ask((archive) => archive.usage(query, Date.now()));
    if ("tooMany" in rows)
      throw new Refusal(400, `that is over ${rows.tooMany}. Narrow from and to, or choose a longer period in by`);
    if (wantsCsv(reply, query)) return sendCsv(reply, "usage", csvOf(USAGE_COLUMNS, [rows]));
    return { usage: rows, by: query.by, timeZone: query.timeZone };
  });

  const status = { operationId: "getRecords", summary: "Whether records are being kept" };
  app.get(
    "/api/v1/records",
    { schema: { ...status, response: { 200: recordsStatusSchema, ...FAILURES } } },
    () => service.recorder?.status ?? RECORDS_OFF,
  );
}

function listing<Query>(
  operationId: string,
  summary: string,
  querystring: Query,
  page: z.ZodType,
): { schema: { operationId: string; summary: string; querystring: Query; response: object } } {
  const content = { "application/json": { schema: page }, "text/csv": { schema: z.string() } };
  return {
    schema: { operationId, summary, querystring, response: { 200: { description: summary, content }, ...FAILURES } },
  };
}

function checkSpan({ from, to }: { from?: string | undefined; to?: string | undefined }): void {
  if (from && to && Date.parse(from) > Date.parse(to))
    throw Refusal.of(400, [{ path: ["to"], message: "must not be earlier than from" }]);
}

function wantsCsv({ request }: FastifyReply, { format }: { format?: string | undefined }): boolean {
  return format ? format === "csv" : /^text\/csv\b/i.test(request.headers.accept ?? "");
}

async function sendList<Name extends string, Row>(
  reply: FastifyReply,
  name: Name,
  columns: Columns<Row>,
  query: Partial<Paging> & { format?: string | undefined },
  read: (paging: Paging) => Promise<Record<NoInfer<Name>, NoInfer<Row>[]> & { next: number | null }>,
): Promise<unknown> {
  if (!wantsCsv(reply, query)) return read({ limit: query.limit ?? USUAL_LIMIT });
  // The first page is read before the reply begins, so that a failure can still be told.
  let page = await read({ limit: query.limit ?? MAX_RECORDS_PER_PAGE });
  async function* pages(): AsyncGenerator<Row[]> {
    yield page[name];
    while (page.next !== null && query.limit === undefined) {
      page = await read({ limit: MAX_RECORDS_PER_PAGE, before: page.next });
      yield page[name];
    }
  }
  return sendCsv(reply, name, csvOf(columns, pages()));
}

function sendCsv(reply: FastifyReply, name: string, text: AsyncIterable<string>): FastifyReply {
  return reply
    .type(CSV_TYPE)
    .header("content-disposition", `attachment; filename="${name}.csv"`)
    .send(Readable.from(text, { objectMode: false }));
}
