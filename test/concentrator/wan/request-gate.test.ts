import { expect, test } from "vitest";
import { RequestGate } from "../../../src/concentrator/wan/request-gate.js";

// Headers from RFC 3931 §3.2.1 and §4.1.
test.for([
  {
    transport: "ip",
    request: "00000000c803000c0000000000000000",
    reply: "00000000c803000c0000000700000001",
    data: "000000070000000000000000",
  },
  {
    transport: "udp",
    request: "c803000c0000000000000000",
    reply: "c803000c0000000700000001",
    data: "000300000000000700000000",
  },
] as const)(
  "over $transport, a lasting backlog lets one SCCRQ in with each batch, and all else",
  ({ transport, request, reply, data }) => {
    const gate = new RequestGate(transport);
    const batch = (now: number, emptied: boolean) => {
      const admitted = [request, request, reply, data, "00"].map((hex) =>
        gate.admits(Buffer.from(hex, "hex"), 0, hex.length / 2, now),
      );
      gate.batchEnded(emptied, now);
      return admitted.map(Number).join("");
    };
    expect([batch(0, false), batch(99, false), batch(100, false), batch(101, true), batch(500, true)]).toEqual([
      "11111",
      "11111",
      "10111",
      "10111",
      "11111",
    ]);
  },
);
