import { findLab } from "@simlab/lab";
import { beforeAll, expect, it } from "vitest";
import { liveHost, runIn } from "../live/testing/host.ts";
import { eventually } from "../testing/simlab.ts";
import { describeWith } from "../testing/tools.ts";
import { addressIn, BROWSER_TOOLS, browserTab } from "../web/testing/browser.ts";
import { tunnel } from "../web/testing/tunnel.ts";

const LAB = {
  domains: { lan: { gateway: { ip: "10.0.0.254/24", nat: false } } },
  machines: { client: { nics: [{ domain: "lan", ip: "10.0.0.1/24" }] } },
  steps: [
    { machine: "client", run: "echo $$ >>/tries; exec sleep 1000", retry: "1h" },
    { machine: "client", console: "the-cue" },
    { machine: "client", run: "sleep 1; printf '\\033[31mred\\033[0m'" },
  ],
};

describeWith(BROWSER_TOOLS, "the page of a paced lab, through a tunnel", () => {
  const { must, write } = liveHost();
  const tab = browserTab();
  const { button, view, see, region } = tab;
  const way = tunnel();
  let [page] = [];
  const inGuest = (command) => runIn("lab", "client", command);
  const ping = (size) => inGuest(`ping -c 1 -s ${size} 10.0.0.254`);
  const frameOf = (size) => page.getByRole("option", { name: new RegExp(`ICMP ${size + 42} echo reply`) });
  const stateOf = (number) => page.locator(".steps .state").nth(number - 1);

  beforeAll(async () => {
    page = tab.page;
    const address = addressIn(await must("up", write("lab.yaml", LAB), "--paced", "--detach", "--web"));
    await page.goto(`${await way.open(address)}#machine=client`);
  });

  it("gives frames the time of day, and claims no speed", async () => {
    await see("paced", page.locator(".clocks"));
    await inGuest("ping -q -i 0.2 -s 100 10.0.0.254 >/dev/null &");
    const before = Date.now();
    await frameOf(100).first().waitFor();
    await inGuest("killall ping");
    await see("Time of day");
    const shown = await frameOf(100).last().locator("span").nth(1).textContent();
    const seconds = Array.from({ length: Math.ceil((Date.now() - before) / 1000) + 3 }, (_, back) =>
      new Date(Date.now() - 1000 * back).toTimeString().slice(0, 8),
    );
    expect(seconds).toContain(/^(.{8})\.\d{6}$/.exec(shown)[1]);
  });

  it("takes up the console and a capture that is out of sight after a lost connection", async () => {
    await view("Steps");
    way.setBroken(true);
    await see("The connection is lost");
    await inGuest("echo meanwhile >/dev/ttyS0");
    way.setBroken(false);
    await see("meanwhile", page.locator(".xterm-rows"));
    await ping(200);
    await view("Packets");
    await frameOf(200).waitFor();
    await see("with a gap");
    await page.locator(".xterm").click();
    await page.keyboard.type("echo $((6*7))x\n");
    await see("42x", page.locator(".xterm-rows"));
  });

  it("leaves nothing of a stopped step: no command, no retry, no claim on the console", async () => {
    const stop = () => region("Steps").getByRole("button", { name: "Stop" }).click();
    await view("Steps");
    await button("Run step 1 alone").click();
    const pid = await inGuest("until [ -s /tries ]; do sleep 0.1; done; cat /tries");
    await stop();
    await inGuest(`while [ -e /proc/${pid.trim()} ]; do sleep 0.1; done`);

    await button("Run step 2 alone").click();
    await stop();
    await inGuest("echo the-cue >/dev/ttyS0");
    await see("the-cue", page.locator(".xterm-rows"));
    await findLab("lab").ask("runSteps", { first: 1 });
    await eventually(async () => (await stateOf(3).textContent()) === "passed");
    expect(await page.locator(".steps pre").last().textContent()).toBe("red");
    expect(await inGuest("cat /tries")).toBe(pid);
  });

  it("tells of no link as cut while the lab goes down", async () => {
    const lab = findLab("lab");
    const carriers = new Set();
    const watch = async () => {
      for (;;) {
        const { ports } = (await lab.ask("network", {})).domains[0];
        carriers.add(ports.find(({ name }) => name === "client:eth0")?.carrier);
      }
    };
    await Promise.all([watch().catch(() => {}), must("down", "lab")]);
    expect([...carriers]).toEqual([true]);
    await see('Lab "lab" has gone down');
    await button("link client:eth0, up").waitFor();
  });
});
