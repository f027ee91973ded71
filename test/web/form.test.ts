import { describe, expect, it } from "vitest";
import { parse } from "yaml";
import { patched } from "../../src/admin/http/tunnel-bodies.js";
import { configSchema } from "../../src/config/schema/config-schema.js";
import { tunnelSchema } from "../../src/config/schema/tunnel-schema.js";
import { secretsSetIn } from "../../src/config/secrets.js";
import { draftOf, NEW_DRAFT, patchOf, tunnelOf, typedInto } from "../../web/src/form/draft.js";
import { farEndYaml } from "../../web/src/form/far-end.js";
import { SETTINGS } from "../../web/src/form/settings/sections.js";
import { fallbackOf } from "../../web/src/form/settings/setting.js";

const ROUTED = { name: "b", secret: "s", routes: ["10.2.0.0/16"] };
const TMUX = { name: "b", kind: "tmux", routes: ["10.2.0.0/16"] };
const STRONG = "a secret of more than twenty characters";
const ANSWERS = { peer: "192.0.2.1", routes: "10.1.0.0/16, 10.3.0.0/16", relayHost: "10.2.0.1" };

describe("the form", () => {
  it("assumes the defaults that the concentrator has", () => {
    const actual = { ...draftOf(tunnelSchema.parse(TMUX)), ...draftOf(tunnelSchema.parse(ROUTED)) };
    const assumed = SETTINGS.filter(({ fallback }) => fallback !== undefined);
    expect(assumed.map((setting) => [setting.path, fallbackOf(setting, actual)])).toEqual(
      assumed.map(({ path }) => [path, actual[path]]),
    );
  });

  it("sends typed text as the API's types, keeps a secret as typed, and leaves out hidden fields", () => {
    const draft = {
      mode: "routes",
      name: " 7 ",
      secret: " 1 ",
      routes: "10.2.0.0/16,10.3.0.0/16 ",
      port: "9",
      "match.udpPorts": "5060, 2-9",
      "mux.timerMs": "0",
      mtu: "0x10",
    };
    expect(tunnelOf(draft)).toEqual({
      name: "7",
      secret: " 1 ",
      routes: ["10.2.0.0/16", "10.3.0.0/16"],
      match: { udpPorts: [5060, "2-9"] },
      mux: { timerMs: 0 },
      mtu: "0x10",
    });
  });

  it("turns routes into a relay and back, keeping the settings that it does not offer", () => {
    const hidden = { l2tp: { helloSeconds: 30 }, mux: { maxSfLen: 400 } };
    const routed = tunnelSchema.parse({ ...ROUTED, ...hidden, match: { dscp: [46] } });
    const edit = (config: typeof routed, changes: Record<string, string>) => {
      const opened = { ...draftOf(config), secret: "" };
      return patched(config, patchOf(opened, { ...opened, ...changes }));
    };
    const relay = edit(routed, { mode: "relay", "relay.ports": "20000-20009", "relay.gateway": "10.2.0.1" });
    expect(relay).toEqual(
      tunnelSchema.parse({ name: "b", secret: "s", ...hidden, relay: { ports: "20000-20009", gateway: "10.2.0.1" } }),
    );
    expect(edit(relay, { mode: "routes", routes: "10.2.0.0/16", "match.dscp": "46" })).toEqual(routed);
  });

  it("requires encryption of a new tunnel, at both ends", () => {
    const draft = { ...NEW_DRAFT, name: "b", secret: STRONG, routes: "10.2.0.0/16" };
    const wanted = { encryption: "required", onDown: "drop" };
    expect(tunnelSchema.parse(tunnelOf(draft))).toMatchObject(wanted);
    expect(configSchema.parse(parse(farEndYaml("a", draft, ANSWERS))).tunnels).toMatchObject([wanted]);
  });

  const edited = (config: object, typed: [string, string][]) => {
    const tunnel = tunnelSchema.parse({ ...ROUTED, secret: STRONG, ...config });
    const opened = { ...draftOf(tunnel, secretsSetIn(tunnel)), secret: "" };
    const draft = typed.reduce((before, [path, text]) => typedInto(before, path, text), opened);
    return patched(tunnel, patchOf(opened, draft));
  };

  it("saves the onDown that it shows when encryption changes", () => {
    expect(edited({}, [["encryption", "required"]])).toMatchObject({ onDown: "drop" });
    expect(edited({ encryption: "required" }, [["encryption", "off"]])).toMatchObject({ onDown: "bypass" });
    expect(edited({ onDown: "drop" }, [["encryption", "off"]])).toMatchObject({ onDown: "drop" });
    const chosen = edited({}, [
      ["encryption", "required"],
      ["onDown", "bypass"],
    ]);
    expect(chosen).toMatchObject({ onDown: "bypass" });
  });

  it("adds, changes and removes paths, and leaves them alone otherwise", () => {
    const paths = [{ peer: "198.51.100.2", device: "eth1" }, { peer: "203.0.113.2" }];
    const two = { peer: "192.0.2.2", paths };
    expect(edited(two, [["repair", "25"]])).toMatchObject({ paths, repair: 25 });
    expect(edited(two, [["paths.0.peer", ""]])).toHaveProperty("paths", [paths[1]]);
    expect(edited(two, [["paths.2.peer", "b.example"]])).toHaveProperty("paths", [...paths, { peer: "b.example" }]);
    expect(edited(two, [["paths.0.device", ""]])).toHaveProperty("paths", [{ peer: "198.51.100.2" }, paths[1]]);
    expect(edited({ ...two, paths: [paths[1]] }, [["paths.0.peer", ""]])).not.toHaveProperty("paths");
  });

  it("turns a tunnel into one for another router and back, and keeps passwords that it cannot see", () => {
    const peer = "192.0.2.2";
    const unsigned = edited({ peer, encryption: "required" }, [["l2tp.digest", "none"]]);
    expect(unsigned).toMatchObject({ l2tp: { digest: "none" }, encryption: "optional", onDown: "bypass" });
    expect(unsigned).not.toHaveProperty("secret");

    const session = { localSessionId: 1, remoteSessionId: 2, localCookie: "a1a2a3a4" };
    const router = { peer, secret: undefined, l2tp: { static: session }, ppp: { user: "a", password: "p" } };
    expect(edited(router, [["l2tp.static.remoteSessionId", "3"]])).toMatchObject({
      l2tp: { static: { ...session, remoteSessionId: 3 } },
      ppp: router.ppp,
    });
    const signed = edited(router, [
      ["l2tp.static.localSessionId", ""],
      ["ppp.user", ""],
      ["secret", STRONG],
    ]);
    expect(signed).toEqual(tunnelSchema.parse({ ...ROUTED, peer, secret: STRONG }));
  });

  it("keeps, replaces and removes a second secret that it cannot see", () => {
    const old = { secondSecret: "old" };
    expect(edited(old, [["mtu", "1400"]])).toMatchObject(old);
    expect(edited(old, [["secondSecret", "••••••••new"]])).toMatchObject({ secondSecret: "new" });
    expect(edited(old, [["secondSecret", "•••••••"]])).not.toHaveProperty("secondSecret");
  });
});

describe("the far end's configuration", () => {
  const farEnd = (siteName: string, draft: Record<string, string>, answers = ANSWERS) =>
    configSchema.safeParse(parse(farEndYaml(siteName, draft, answers)));

  it.each(["12345", "a: b # c\nd", " null "])("mirrors a tunnel whose secret is %j", (secret) => {
    const draft = {
      mode: "routes",
      name: "007",
      secret,
      transport: "udp",
      port: "1702",
      localPort: "1703",
      "l2tp.cookieBytes": "0",
    };
    expect(farEnd("Zürich HQ", draft).data).toMatchObject({
      name: "007",
      tunnels: [
        {
          name: "Z-rich-HQ",
          peer: "192.0.2.1",
          secret,
          port: 1703,
          localPort: 1702,
          routes: ["10.1.0.0/16", "10.3.0.0/16"],
          l2tp: { cookieBytes: 0 },
        },
      ],
    });
  });

  it("gives the far relay the other role, and names a file for a secret that is not known", () => {
    const { data } = farEnd("a", { mode: "relay", "relay.ports": "20000-20009", "relay.gateway": "10.1.0.9" });
    expect(data?.tunnels).toMatchObject([
      { secretFile: "/etc/tcrtp/a.secret", relay: { ports: "20000-20009", address: "10.2.0.1" } },
    ]);
  });

  it("is refused while its blanks are unfilled", () => {
    const { error } = farEnd("a", { mode: "routes" }, { peer: "", routes: "", relayHost: "" });
    expect(error?.issues.map(({ path }) => path[2])).toEqual(["peer", "routes"]);
  });
});
