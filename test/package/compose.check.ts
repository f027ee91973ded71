// deploy/compose.yaml, as Docker Compose itself reads it. That needs no Docker engine.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { DEPLOY, Program } from "../lab/support/index.js";
import { lacks } from "../support/requirements.js";

function config(GRAFANA_PASSWORD: string): Program {
  const words = ["docker-compose", "--file", join(DEPLOY, "compose.yaml"), "config", "--format", "json"];
  return new Program(words, { env: { GRAFANA_PASSWORD } });
}

describe.skipIf(lacks("docker-compose"))("Docker Compose", () => {
  test("accepts the file with no warning, and finds what it builds and mounts", async () => {
    const compose = config("chosen");
    const { name, services } = JSON.parse(await compose.succeeded());
    expect(compose.output).toBe(compose.stdout);
    // The volumes are named after the project, so another name would lose them.
    expect(name).toBe("deploy");
    const { context, dockerfile } = services.tcrtp.build;
    const mounted = [...services.prometheus.volumes, ...services.grafana.volumes]
      .filter(({ type }) => type === "bind")
      .map(({ source }) => source);
    expect(mounted).toHaveLength(3);
    expect([join(context, dockerfile), ...mounted].filter((path) => !existsSync(path))).toEqual([]);
    expect(services.grafana.environment.GF_SECURITY_ADMIN_PASSWORD).toBe("chosen");
  });

  test("refuses to go on with no password for Grafana", async () => {
    const compose = config("");
    expect(await compose.exited).not.toBe(0);
    expect(compose.output).toMatch("choose a password");
  });
});
