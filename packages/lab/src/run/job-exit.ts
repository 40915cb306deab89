/** Cuts a piece of a job's output at the mark that follows the command's last byte, if it has that mark. */
export function splitAtExit(job: number | string, bytes: Buffer): { own: Buffer; exit?: number; late: Buffer } {
  const marker = `\0simlab job ${job} exited `;
  const start = bytes.indexOf(marker);
  if (start < 0) return { own: bytes, late: Buffer.alloc(0) };
  const end = bytes.indexOf(0, start + 1);
  const exit = Number(bytes.toString("latin1", start + marker.length, end));
  return { own: bytes.subarray(0, start), exit, late: bytes.subarray(end + 1) };
}
