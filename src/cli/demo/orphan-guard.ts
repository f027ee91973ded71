// Loaded into each of the demo's concentrators, so that they clear up even if the demo is killed outright.
import { rmSync } from "node:fs";
import { isMainThread } from "node:worker_threads";

const folder = process.env.TCRTP_DEMO_FOLDER;

if (isMainThread && folder) {
  const leave = (): void => void process.kill(process.pid, "SIGTERM");
  process.once("exit", () => rmSync(folder, { recursive: true, force: true }));
  if (process.connected) process.once("disconnect", leave).channel?.unref();
  else process.exit();
}
