import { fastify, type FastifyRequest, type HTTPMethods } from "fastify";
import type { ZodTypeProvider } from "fastify-type-provider-zod";
import type { z } from "zod";
import { Refusal } from "../api/refusal.js";
import { addConcentratorRoutes } from "./concentrator-routes.js";
import type { App, Managed } from "./context.js";
import { addDashboard } from "./dashboard.js";
import { Guard } from "./guard.js";
import { describeRoutes } from "./openapi.js";
import { MAX_BODY_BYTES, sendProblem, validated } from "./problems.js";
import { addRecordRoutes } from "./record-routes.js";
import { addTunnelRoutes } from "./tunnel-routes.js";

const METHODS: HTTPMethods[] = ["GET", "POST", "PUT", "PATCH", "DELETE"];

const REPLY_HEADERS = {
  "content-security-policy":
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; font-src 'self'; " +
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
  "cross-origin-resource-policy": "same-origin",
  "referrer-policy": "same-origin",
  "x-content-type-options": "nosniff",
  "cache-control": "no-store",
};

export async function buildApp(service: Managed): Promise<App> {
  const { log } = service;
  const app = fastify({
    bodyLimit: MAX_BODY_BYTES,
    routerOptions: { ignoreTrailingSlash: true },
    frameworkErrors: (error, _, reply) => sendProblem(error, reply, log),
  }).withTypeProvider<ZodTypeProvider>();

  const guard = new Guard(() => service.config.admin, log);
  app.addHook("onRequest", (request, reply, done) => {
    guard.admit(request, reply.headers(REPLY_HEADERS));
    done();
  });
  app.setErrorHandler((error, _, reply) => sendProblem(error, reply, log));
  app.setNotFoundHandler((request, reply) => {
    const allowed = allowedMethods(app, request);
    if (!allowed) throw new Refusal(404, "there is no such route. /api/v1/openapi.json lists them");
    reply.header("allow", allowed);
    throw new Refusal(405, `this route takes only ${allowed}`);
  });
  useJson(app);

  await describeRoutes(app);
  addTunnelRoutes(app, service);
  addConcentratorRoutes(app, service, guard);
  addRecordRoutes(app, service);
  addDashboard(app);
  await app.ready();
  return app;
}

function allowedMethods(app: App, { url }: FastifyRequest): string {
  return METHODS.filter((method) => app.findRoute({ method, url: url.split("?")[0]! })).join(", ");
}

function useJson(app: App): void {
  const parse = app.getDefaultJsonParser("error", "error");
  // Plain text and forms are what a page of another site can send without asking first.
  app.removeAllContentTypeParsers();
  app.addContentTypeParser<string>(
    ["application/json", "application/merge-patch+json"],
    { parseAs: "string" },
    (request, text, done) => (text === "" ? done(null) : void parse(request, text, done)),
  );
  // A body is checked by its handler, once it has been merged with the settings that it changes.
  app.setValidatorCompiler<z.ZodType>(({ schema, httpPart }) => (input: unknown) => {
    try {
      return { value: httpPart === "body" ? input : validated(schema, input) };
    } catch (error) {
      return { error: error as Refusal };
    }
  });
  // The compiler holds the handlers to the reply schemas, so checking each reply would only cost time.
  app.setSerializerCompiler(() => (reply) => JSON.stringify(reply));
}
