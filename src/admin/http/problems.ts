import { STATUS_CODES } from "node:http";
import type { FastifyError, FastifyReply } from "fastify";
import type { Logger } from "pino";
import type { z } from "zod";
import { formatPath } from "../../config/config-error.js";
import { explain } from "../../config/explain.js";
import { HostError } from "../../host/host-error.js";
import { Refusal } from "../api/refusal.js";
import type { Problem } from "../api/schemas.js";

export const PROBLEM_TYPE = "application/problem+json";
export const MAX_BODY_BYTES = 128 * 1024;
const MAX_FINDINGS = 20;

const FRAMEWORK_DETAILS: Readonly<Record<string, string>> = {
  FST_ERR_CTP_BODY_TOO_LARGE: `the body is larger than the limit of ${MAX_BODY_BYTES} bytes`,
  FST_ERR_CTP_INVALID_MEDIA_TYPE: "the body must be JSON. Send it with Content-Type: application/json",
  FST_ERR_CTP_INVALID_JSON_BODY: "the body is not valid JSON",
  FST_ERR_BAD_URL: "the path is not a valid URL",
  FST_ERR_MAX_PARAM_LENGTH: "the name is longer than any tunnel's",
};

/** The input as the schema reads it, or a 400 that names each field at fault in the same words as for the file. */
export function validated<Schema extends z.ZodType>(schema: Schema, input: unknown): z.output<Schema> {
  const result = schema.safeParse(input);
  if (result.success) return result.data;
  throw Refusal.of(400, explain(result.error.issues.slice(0, MAX_FINDINGS), schema, input).slice(0, MAX_FINDINGS));
}

/** Answers any failure with a problem document (RFC 9457). */
export function sendProblem(error: unknown, reply: FastifyReply, log: Logger): void {
  const { status, message, findings } = refusalFor(error, log);
  const problem: Problem = { type: "about:blank", title: STATUS_CODES[status]!, status, detail: message };
  if (findings.length > 0) {
    const inBody = reply.request.body !== undefined;
    problem.errors = findings.map(({ path, message: detail }) => ({
      field: formatPath(path),
      ...(inBody && { pointer: ["#", ...path.map(encodeURIComponent)].join("/") }),
      detail,
    }));
  }
  void reply.code(status).type(PROBLEM_TYPE).send(JSON.stringify(problem));
}

function refusalFor(error: unknown, log: Logger): Refusal {
  if (error instanceof Refusal) {
    if (error.status >= 500 && error.status !== 503) log.error({ problem: error.message }, "a change was not stored");
    return error;
  }
  if (error instanceof HostError) return new Refusal(409, error.message);
  const { code, statusCode = 500, message } = error as FastifyError;
  if (statusCode < 500) return new Refusal(statusCode, FRAMEWORK_DETAILS[code] ?? message);
  log.error({ err: error }, "a request failed");
  return new Refusal(500, "the request failed. The concentrator's log has the cause");
}
