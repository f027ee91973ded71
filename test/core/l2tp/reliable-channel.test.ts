import { describe, expect, it } from "vitest";
import { type ControlMessage, MessageType } from "../../../src/core/l2tp/messages/message.js";
import { Delivery, ReliableChannel } from "../../../src/core/l2tp/reliable-channel.js";
import { avp, callAvps, sessionIds, u32 } from "../../interop/vendor/control.js";
import { names, Script, verdicts } from "./script.js";

const request = (endId: number) => callAvps({ 63: avp(63, u32(100 + endId)), 66: avp(66, u32(endId)) });

describe("reliable delivery (RFC 3931 §4.2)", () => {
  it("numbers a lock-step set-up as Appendix B.1 does", () => {
    const script = new Script();
    const answers = [
      ...script.say("SCCRQ", script.vendor.greeting()),
      ...script.say("SCCCN"),
      ...script.say("ICRQ", callAvps()),
    ];
    answers.push(...script.say("ICCN", sessionIds(answers[2].avps[63])));
    expect(answers.map(({ name, ns, nr }) => `${name} ${ns} ${nr}`)).toEqual([
      "SCCRP 0 1",
      "ACK 1 2",
      "ICRP 1 3",
      "ACK 2 4",
    ]);
  });

  it("sends a Hello after silence, backs off to 8 seconds, and gives up after maxRetransmits", () => {
    const script = Script.connected({ maxRetransmits: 8 });
    const sent = script.wait(200_000);
    expect(verdicts(sent)).toEqual([...Array(9).fill("Hello"), "StopCCN 7/0"]);
    expect(sent[0].at).toBeGreaterThan(54_000);
    expect(sent[0].at).toBeLessThan(60_000);
    expect(sent.slice(1).map(({ at }, index) => Math.round(at - sent[index].at))).toEqual([
      200, 400, 800, 1600, 3200, 6400, 8000, 8000, 8000,
    ]);
    expect([script.end.events, script.end.ids.size]).toEqual([["disconnected: control messages went unanswered"], 0]);
  });

  it("sends no Hello while data arrives (§4.4)", () => {
    const script = Script.connected();
    for (let round = 0; round < 10; round++) {
      expect(script.wait(50_000)).toEqual([]);
      script.end.tunnel.heard(script.network.now);
    }
  });

  it("repeats a message with its own Ns and the current Nr", () => {
    const script = Script.connected();
    expect(script.say("ICRQ", callAvps())).toMatchObject([{ name: "ICRP", ns: 1, nr: 3 }]);
    script.say("Hello", [], { nr: 1 });
    expect(script.wait(200)).toMatchObject([{ name: "ICRP", ns: 1, nr: 4, authentic: true }]);
  });

  it("puts messages back in order", () => {
    const script = Script.connected();
    const [first, second] = [1, 2].map((endId) => script.vendor.write("ICRQ", request(endId)));
    expect(script.deliver(second)).toMatchObject([{ name: "ACK", nr: 2 }]);
    expect(script.deliver(first).map(({ avps }) => parseInt(avps[64], 16))).toEqual([101, 102]);
  });

  it("drops a message far ahead, and one that acknowledges what was never sent", () => {
    const script = Script.connected();
    expect([script.say("Hello", [], { ns: 500 }), script.say("Hello", [], { ns: 2, nr: 9 })]).toEqual([[], []]);
    expect(script.end.dropped).toEqual({ out_of_window: 1, malformed_frame: 1 });
  });

  it.each([
    [1, { 10: avp(10, "0001") }],
    [4, {}],
  ])("keeps within a window of %i", (window, greeting) => {
    const script = Script.connected({}, greeting);
    for (let endId = 0; endId < 16; endId++) script.end.tunnel.openSession(endId, 0);
    const flights = [];
    let outstanding = script.answers().map(({ ns }) => ns);
    while (outstanding.length > 0) {
      flights.push(outstanding.length);
      outstanding = [...outstanding.slice(1), ...script.say("ACK", [], { nr: outstanding[0] + 1 }).map(({ ns }) => ns)];
    }
    expect([flights.length, Math.max(...flights)]).toEqual([16, window]);
  });

  it("counts on past 65,535", () => {
    const wire: ControlMessage[] = [];
    const [sender, receiver] = [0, 1].map(
      () => new ReliableChannel(({ type, ns }, nr) => wire.push({ type, ns, nr } as ControlMessage)),
    );
    let delivered = 0;
    for (let count = 0; count < 66_000; count++) {
      sender.send(new Delivery(MessageType.Hello), 0);
      receiver.receive(wire.pop()!, 0);
      if (receiver.next()?.ns === count % 65_536) delivered++;
      receiver.settle(0);
      sender.receive(wire.pop()!, 0);
    }
    expect([delivered, sender.idle]).toEqual([66_000, true]);
  });

  it("ends a connection whose peer asks and never listens", () => {
    const script = Script.connected();
    const answers = Array.from({ length: 300 }, () => script.say("OCRQ", callAvps(), { nr: 1 })).flat();
    expect(names(answers).filter((name) => name === "CDN").length).toBeLessThanOrEqual(4);
    expect(script.end.events).toEqual(["disconnected: too many requests"]);
  });
});
