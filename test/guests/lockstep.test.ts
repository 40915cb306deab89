import { join } from "node:path";
import { expect, it } from "vitest";
import { essence, WITHOUT_SAVING } from "../lockstep/testing/lossy-lab.ts";
import { tsharkFields } from "../testing/captures.ts";
import { inRepository, launchLab, passLab } from "../testing/simlab.ts";
import { describeWith } from "../testing/tools.ts";

it("gives the same bytes on both engines", async () => {
  const interpreted = await passLab(WITHOUT_SAVING, { flags: ["--engine", "interpreter"] });
  expect(essence(interpreted)).toEqual(essence(await passLab(WITHOUT_SAVING)));
});

it("ends a run at the same instruction when a guest panics amid traffic", async () => {
  const lab = {
    domains: { lan: { capture: true } },
    machines: {
      doomed: {
        nics: [{ domain: "lan", ip: "10.0.0.1/24" }],
        start: ["(usleep 200000; echo c >/proc/sysrq-trigger) &"],
      },
      busy: { nics: [{ domain: "lan", ip: "10.0.0.2/24" }], start: ["ping -q -i 0.002 10.0.0.1 &"] },
    },
    steps: [{ wait: "1m" }],
  };
  const [first, second] = [await launchLab(lab).ended, await launchLab(lab).ended];
  expect(first.report.error).toContain("sysrq triggered crash");
  const end = (run) => ({ ...essence(run), steps: run.report.steps[0].labSeconds });
  expect(end(second)).toEqual(end(first));
});

describeWith(["tshark"], "the example labs", () => {
  it("lossy-wan loses the same frames every time", async () => {
    const lab = inRepository("topologies/lossy-wan.yaml");
    const [first, second] = [await passLab(lab), await passLab(lab)];
    expect(essence(second)).toEqual(essence(first));
    const gaps = tsharkFields(join(first.out, "branch.pcap"), ["frame.number"], "tcp.analysis.lost_segment");
    expect(gaps.length).toBeGreaterThan(2);
  });

  it("dhcp-renewal renews every half hour", async () => {
    const { out } = await passLab(inRepository("topologies/dhcp-renewal.yaml"));
    const grants = tsharkFields(join(out, "lan.pcap"), ["frame.time_relative"], "dhcp.option.dhcp == 5");
    const minutes = grants.map((row) => Math.round(Number(row["frame.time_relative"]) / 60));
    expect(minutes.slice(0, 4)).toEqual([0, 30, 60, 90]);
    expect(minutes.at(-1)).toBeGreaterThanOrEqual(185);
  });
});
