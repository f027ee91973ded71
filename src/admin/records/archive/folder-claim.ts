import { once } from "node:events";
import { closeSync, openSync, rmSync } from "node:fs";
import { connect, createServer } from "node:net";
import { join } from "node:path";

const SOCKET = "owner.sock";

/**
 * Keeps other processes out of a folder, and gives the way to let go. The claim is a listening socket, because the
 * kernel ends that with its process, and it can be seen from another container. A file with a PID does neither.
 */
export async function claimFolder(folder: string): Promise<() => void> {
  const handle = openSync(folder, "r");
  // A socket's path has room for about 100 bytes.
  const path = join(process.platform === "linux" ? `/proc/self/fd/${handle}` : folder, SOCKET);
  try {
    if (await isListening(path)) throw new Error("another tcrtp is using it. Give each its own stateDir");
    rmSync(path, { force: true });
    const server = createServer((visitor) => visitor.destroy());
    await once(server.listen(path).unref(), "listening");
    return () => {
      server.close();
      closeSync(handle);
    };
  } catch (error) {
    closeSync(handle);
    throw error;
  }
}

async function isListening(path: string): Promise<boolean> {
  const socket = connect(path);
  try {
    await once(socket, "connect");
    return true;
  } catch (error) {
    if (["ENOENT", "ECONNREFUSED"].includes((error as NodeJS.ErrnoException).code!)) return false;
    throw error;
  } finally {
    socket.destroy();
  }
}
