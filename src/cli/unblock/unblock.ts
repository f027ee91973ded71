import { ConfigError } from "../../config/config-error.js";
import { loadConfig } from "../../config/file/load.js";
import { type RoutingConfig, routingSchema } from "../../config/schema/routing-schema.js";
import { requireNative } from "../../host/addon/native.js";
import { HostError } from "../../host/host-error.js";
import { isGuard } from "../../host/routing/entries.js";
import { refuse, Routing } from "../../host/routing/installer.js";
import { leftoversIn, surveyHost } from "../../host/routing/survey.js";
import { CliError } from "../common/cli-error.js";

/** Deletes the rules and routes that a concentrator left, and says what it did. */
export async function unblock(path: string | undefined): Promise<string> {
  try {
    return await clear(path === undefined ? routingSchema.parse({}) : loadConfig(path, () => {}).routing);
  } catch (error) {
    if (error instanceof ConfigError) throw new CliError(error.message, 2);
    throw error instanceof HostError ? new CliError(error.message, 1) : error;
  }
}

async function clear(config: RoutingConfig): Promise<string> {
  const survey = await surveyHost(requireNative("tcrtp unblock"), config);
  if (survey.device !== undefined) {
    throw new HostError(
      `the device ${config.device} exists, so a concentrator is running, and would block the routes again. ` +
        "Stop it first, or drain the tunnel",
    );
  }
  const leftovers = leftoversIn(survey);
  if (leftovers.length === 0) return `Nothing is blocked in table ${config.table}.`;
  const routing = new Routing();
  try {
    refuse([...(await routing.change([], routing.surplusIn(survey.ours))).values()]);
  } finally {
    routing.close();
  }
  const prefixes = leftovers.filter(isGuard).map(({ words }) => `Unblocked ${words.split(" ")[1]}.`);
  return [...prefixes, `Deleted ${leftovers.length} rules and routes.`].join("\n");
}
