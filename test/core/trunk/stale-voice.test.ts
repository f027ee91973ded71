import { describe, expect, it } from "vitest";
import { datagram, dropsOf, range, SCHEMES, voice, watchedPair } from "./support/packets.js";

const SIP = datagram(Buffer.from("BYE sip:a@b SIP/2.0\r\n"), { sourcePort: 5060, dscp: 46 });

describe.each(SCHEMES)("under %s", (scheme) => {
  it.each([
    [{}, 300, 0],
    [{}, 301, 1],
    [{ staleVoiceMs: 50 }, 51, 1],
    [{ staleVoiceMs: 0 }, 9000, 0],
  ])("with %j, voice that lay unread for %d ms is dropped %d times, and SIP never", (settings, waitedMs, dropped) => {
    const { pair, play, restored } = watchedPair({ both: { compression: { scheme }, ...settings } });
    play(range(0, 5).map((n) => voice(n)));
    for (const packet of [voice(5), SIP]) pair.a.trunk.send(packet, 0, packet.length, pair.now, waitedMs);
    play([voice(6)]);
    expect(restored.slice(5)).toEqual([...(dropped ? [] : [voice(5)]), SIP, voice(6)]);
    expect(dropsOf(pair.a)).toEqual(dropped ? { stale_voice: 1 } : {});
  });

  it("takes only the voice out of a frame that lay unread, and keeps the flow's context", () => {
    const { pair, play, restored, dataFrames } = watchedPair({ both: { compression: { scheme } } });
    play(range(0, 9).map((n) => voice(n)));
    pair.wan.setFaults({ loss: 1 });
    pair.a.send(SIP);
    play([voice(9)]);
    pair.wan.setFaults({ loss: 0 });
    const { bytes } = dataFrames().at(-1)!;
    pair.b.trunk.receive(bytes, 0, bytes.length, pair.a.address, pair.now, 400);
    play([voice(10)]);
    expect(restored.slice(9)).toEqual([SIP, voice(10)]);
    expect(dropsOf(pair.b)).toEqual({ stale_voice: 1 });
  });
});
