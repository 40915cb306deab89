import { expect, it } from "vitest";
import { domainsSchema } from "./domains.ts";
import { impairmentsSchema } from "./impairments.ts";
import { resolveDomain } from "./settings.ts";

it("reads impairments with their units", () => {
  const written = { delay: "1.5ms", jitter: "200 us", loss: "0.5%", duplicate: 0, corrupt: "100%", rate: "10Mbit" };
  expect(impairmentsSchema.parse(written)).toEqual({
    delay: 1.5e6,
    jitter: 2e5,
    loss: 0.005,
    duplicate: 0,
    corrupt: 1,
    rate: 1e7,
  });
});

it.each([{ delay: 10 }, { delay: "-1ms" }, { delay: "2h" }, { loss: 0.1 }, { loss: "101%" }, { rate: "10mb" }])(
  "does not guess at %j",
  (written) => {
    expect(impairmentsSchema.safeParse(written).error.issues[0].message).toMatch(/^expected .*, not /);
  },
);

it("fills in a domain's defaults, to settings that parse again", () => {
  const { lan } = domainsSchema.parse({ lan: { capture: true, gateway: { nat: false, tftp: { root: "boot" } } } });
  const settings = resolveDomain("lan", lan, { input: "/lab", output: "/out" });
  expect(settings).toEqual({
    capture: { file: "/out/lan.pcap" },
    gateway: { ip: "10.0.2.2/24", nat: false, dhcp: true, dns: true, tftp: { root: "/lab/boot" } },
  });
  expect(domainsSchema.parse({ lan: settings })).toEqual({ lan: settings });
});

it.each([{ "../lan": {} }, { lan: { uplink: {} } }, { lan: { gateway: { forward: ["80"] } } }])(
  "refuses the domains %j",
  (domains) => {
    expect(domainsSchema.safeParse(domains).success).toBe(false);
  },
);
