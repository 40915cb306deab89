/** The framing of gdb's remote serial protocol. Text is in Latin-1, so that a character is a byte. */

export const LONGEST_PACKET = 0x4000;
const INTERRUPT = "\x03";
const ESCAPE_BIT = 0x20;
const CHECKSUM_DIGITS = 2;

export type Received =
  | { readonly kind: "packet"; readonly text: string }
  /** `foreign` is what gdb would never send, after which nothing can be trusted. */
  | { readonly kind: "interrupt" | "resend" | "damaged" | "foreign" };

const flip = (character: string): string => String.fromCharCode(character.charCodeAt(0) ^ ESCAPE_BIT);

function checksum(text: string): string {
  const sum = Buffer.from(text, "latin1").reduce((total, byte) => total + byte, 0);
  return (sum & 0xff).toString(16).padStart(CHECKSUM_DIGITS, "0");
}

export function frame(text: string): string {
  const escaped = text.replace(/[$#}*]/g, (character) => `}${flip(character)}`);
  return `$${escaped}#${checksum(escaped)}`;
}

export class PacketReader {
  private pending = "";

  *push(text: string): Generator<Received> {
    this.pending += text;
    while (this.pending) {
      const [first] = this.pending;
      if (first !== "$") {
        this.pending = this.pending.slice(1);
        if (first !== "+") yield { kind: first === INTERRUPT ? "interrupt" : first === "-" ? "resend" : "foreign" };
        continue;
      }
      const end = this.pending.indexOf("#");
      if (end < 0 && this.pending.length > 2 * LONGEST_PACKET) yield { kind: "foreign" };
      const next = end + 1 + CHECKSUM_DIGITS;
      if (end < 0 || this.pending.length < next) return;
      const [body, sum] = [this.pending.slice(1, end), this.pending.slice(end + 1, next)];
      this.pending = this.pending.slice(next);
      if (sum.toLowerCase() !== checksum(body)) yield { kind: "damaged" };
      else yield { kind: "packet", text: body.replace(/}(.)/gs, (_, character) => flip(character)) };
    }
  }
}
