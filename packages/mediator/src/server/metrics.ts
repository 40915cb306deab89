import type { DomainStatus, PortStatus } from "../control/messages.ts";

/** The body of `GET /status`. */
export interface MediatorStatus {
  uptimeSeconds: number;
  connections: number;
  /** Frames dropped, and clients turned away, by cause, since the start. */
  drops: Record<string, number>;
  refusals: Record<string, number>;
  domains: DomainStatus[];
}

type Labels = Record<string, string | undefined>;
type Sample = [labels: Labels, value: number];

const byCause = (counts: Record<string, number>, labels: Labels = {}): Sample[] =>
  Object.entries(counts).map(([cause, count]) => [{ ...labels, cause }, count]);

/** The Prometheus text format, version 0.0.4. */
export function formatMetrics(status: MediatorStatus): string {
  const domains = status.domains.map((domain) => ({ domain, labels: { lab: domain.lab, domain: domain.name } }));
  const ports = domains.flatMap(({ domain, labels }) =>
    domain.ports.map((port) => ({ port, labels: { ...labels, port: port.name } })),
  );
  const perDomain = (value: (domain: DomainStatus) => number): Sample[] =>
    domains.map(({ domain, labels }) => [labels, value(domain)]);
  const bothWays = (into: (port: PortStatus) => number, outOf: (port: PortStatus) => number): Sample[] =>
    ports.flatMap(({ port, labels }): Sample[] => [
      [{ ...labels, direction: "in" }, into(port)],
      [{ ...labels, direction: "out" }, outOf(port)],
    ]);
  return [
    family("uptime_seconds", "Time since the mediator started.", [[{}, status.uptimeSeconds]]),
    family("connections", "Open connections.", [[{}, status.connections]]),
    family("refusals_total", "Clients turned away.", byCause(status.refusals)),
    family("drops_total", "Frames dropped, in all domains.", byCause(status.drops)),
    family(
      "domain_ports",
      "Ports in the domain.",
      perDomain(({ ports }) => ports.length),
    ),
    family(
      "domain_addresses",
      "Learned MAC addresses.",
      perDomain(({ addresses }) => addresses.length),
    ),
    family(
      "domain_duplicate_macs",
      "MAC addresses with two owners.",
      perDomain(({ duplicateMacs }) => duplicateMacs.length),
    ),
    family(
      "domain_frames_total",
      "Frames that entered the switch.",
      perDomain(({ frames }) => frames),
    ),
    family(
      "domain_bytes_total",
      "Bytes that entered the switch.",
      perDomain(({ bytes }) => bytes),
    ),
    family(
      "domain_drops_total",
      "Frames dropped in the domain.",
      domains.flatMap(({ domain, labels }) => byCause(domain.drops, labels)),
    ),
    family(
      "port_frames_total",
      "Frames into and out of the switch.",
      bothWays(
        (port) => port.framesIn,
        (port) => port.framesOut,
      ),
    ),
    family(
      "port_bytes_total",
      "Bytes into and out of the switch.",
      bothWays(
        (port) => port.bytesIn,
        (port) => port.bytesOut,
      ),
    ),
    family(
      "port_drops_total",
      "Frames dropped at the port.",
      ports.flatMap(({ port, labels }) => byCause(port.drops, labels)),
    ),
  ].join("");
}

function family(suffix: string, help: string, samples: Sample[]): string {
  const name = `simlab_mediator_${suffix}`;
  const lines = samples.map(([labels, value]) => `${name}${formatLabels(labels)} ${value}\n`);
  return `# HELP ${name} ${help}\n# TYPE ${name} ${suffix.endsWith("_total") ? "counter" : "gauge"}\n${lines.join("")}`;
}

function formatLabels(labels: Labels): string {
  const pairs = Object.entries(labels).flatMap(([key, value]) =>
    value === undefined ? [] : [`${key}="${value.replace(/["\\]/g, "\\$&").replaceAll("\n", "\\n")}"`],
  );
  return pairs.length > 0 ? `{${pairs.join(",")}}` : "";
}
