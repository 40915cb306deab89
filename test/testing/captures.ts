import { execFileSync } from "node:child_process";
import pcap from "pcap-parser";

const CHECK_CHECKSUMS = ["ip", "tcp", "udp"].flatMap((protocol) => ["-o", `${protocol}.check_checksum:TRUE`]);

/** One row of these fields for each frame, as tshark reads them. It throws if the file ends inside a record. */
export function tsharkFields(file: string, fields: string[], filter = "frame"): Record<string, string>[] {
  const words = ["-n", "-r", file, ...CHECK_CHECKSUMS, "-o", "tcp.desegment_tcp_streams:FALSE", "-Y", filter];
  const options = { encoding: "utf8", maxBuffer: 1 << 28, stdio: ["ignore", "pipe", "pipe"] } as const;
  const text = execFileSync("tshark", [...words, "-T", "fields", ...fields.flatMap((field) => ["-e", field])], options);
  const rows = text.split("\n").slice(0, -1);
  return rows.map((row) => Object.fromEntries(row.split("\t").map((value, index) => [fields[index], value])));
}

/** The frames of a classic pcap file, as pcap-parser reads them. */
export function parsePcap(file: string): Promise<Buffer[]> {
  return new Promise((resolve, reject) => {
    const frames: Buffer[] = [];
    const parser = pcap.parse(file);
    parser.on("packet", ({ data }) => frames.push(data));
    parser.on("end", () => resolve(frames));
    parser.on("error", reject);
  });
}
