import { SECOND } from "../clock.ts";

/** What one gateway will hold at once, so that no guest can exhaust the mediator. docs/gateway.md lists them. */
export const Limit = {
  tcpConnections: 1024,
  /** In each direction of each connection. */
  tcpBufferBytes: 512 << 10,
  udpFlows: 512,
  udpIdleTime: 120 * SECOND,
  pingFlows: 64,
  dnsQueries: 256,
  tftpTransfers: 64,
  leases: 4096,
  neighbours: 4096,
  partialDatagrams: 64,
} as const;
