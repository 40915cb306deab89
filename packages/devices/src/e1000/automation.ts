/** SimNow's commands for the adapter itself. Those of its cable belong to whoever plugs that in. */
import { InputError } from "@simlab/machine";
import { formatMac, isMulticastMac, macBytes, parseMac, readMac } from "@simlab/wire";
import { type Commands, choose, command, parseWhole } from "../command-parts.ts";
import type { E1000 } from "./e1000.ts";

const LOG_TOPICS = {
  c: "PCI configuration",
  m: "MMIO",
  o: "I/O",
  i: "Unmasked interrupts",
  d: "MDI",
  t: "Frames sent",
  r: "Frames received",
} as const;
type LogTopic = keyof typeof LOG_TOPICS;
const ALL_TOPICS = Object.keys(LOG_TOPICS) as LogTopic[];

/** What the user has asked to see. It is no state of the machine's. */
export const silentLog = () =>
  Object.fromEntries(ALL_TOPICS.map((topic) => [topic, false])) as Record<LogTopic, boolean>;

export const hex = (value: number): string => `0x${(value >>> 0).toString(16)}`;

const LARGEST_TUNING = 1_000_000;
const TUNINGS = { intthrt: "interruptRate", rxdelay: "receiveDelay", txdelay: "transmitDelay" } as const;

export function adapterCommands(nic: E1000): Commands {
  return {
    log: command(
      ["enable|disable", ALL_TOPICS.join("")],
      "Starts or ends the logs that logStatus lists.",
      (action, letters) => {
        const on = choose(action, { enable: true, disable: false });
        const topics = [...letters].map((letter) =>
          choose(letter, Object.fromEntries(ALL_TOPICS.map((topic) => [topic, topic]))),
        );
        for (const topic of topics) nic.logging[topic] = on;
      },
    ),
    logStatus: command([], "Shows which logs are kept, and their letters.", () =>
      ALL_TOPICS.map((topic) => `${LOG_TOPICS[topic]} (${topic}): ${nic.logging[topic] ? "enabled" : "disabled"}`).join(
        "\n",
      ),
    ),
    setMACAddress: command(
      ["XX:XX:XX:XX:XX:XX"],
      "Writes the address to the EEPROM, which a driver reads as it starts.",
      (text) => {
        const mac = parseMac(text);
        if (mac && !isMulticastMac(mac)) return nic.eeprom.setAddress(macBytes(mac));
        throw new InputError(`"${text}" cannot be an adapter's address. Give a unicast one, like FA:CD:21:00:00:01.`);
      },
    ),
    getMACAddress: command([], "Shows the address in the EEPROM.", () => formatMac(readMac(nic.mac)).toUpperCase()),
    linkConnect: command(["auto|down"], "Negotiates the link afresh, or forces it down.", (mode) =>
      nic.phy.setUnplugged(choose(mode, { auto: false, down: true })),
    ),
    tune: command(
      [Object.keys(TUNINGS).join("|"), "VALUE"],
      "Sets the most interrupts a second, or the least microseconds of quiet before one. 0 leaves it to the driver.",
      (name, value) => {
        nic.tuning[choose(name, TUNINGS)] = parseWhole(value, 0, LARGEST_TUNING, "The value");
      },
    ),
    getTuneValues: command([], "Shows what tune has set.", () =>
      Object.entries(TUNINGS)
        .map(([name, field]) => `${name} ${nic.tuning[field]}`)
        .join("\n"),
    ),
  };
}
