// Runs inside a namespace and hands sockets to the test. A socket stays in the namespace where it was opened,
// so one process, with one clock, can play every host. It is JavaScript because Node.js runs it directly.
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { connect, isIPv6 } from "node:net";

async function openSocket({ protocol, address, port }) {
  if (protocol === "tcp") {
    const socket = connect({ host: address, port, signal: AbortSignal.timeout(5000) }).pause();
    await once(socket, "connect");
    return socket;
  }
  const socket = createSocket(isIPv6(address) ? "udp6" : "udp4").bind(port, address);
  await once(socket, "listening");
  return socket;
}

// A TCP socket is closed here by being sent. A UDP socket is not, and would take a share of the datagrams.
const lent = new Map();

process.on("message", ({ id, received, ...request }) => {
  if (received) return lent.get(id).close(() => process.send({ id, released: lent.delete(id) }));
  openSocket(request).then(
    (socket) => {
      if (request.protocol === "udp") lent.set(id, socket);
      process.send({ id }, socket);
    },
    (error) => process.send({ id, error: error.message }),
  );
});
process.on("disconnect", () => process.exit());
