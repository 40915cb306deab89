/** SimNow's switches for its windows, whose place the page of `--web` takes. */
export interface Windows {
  /** Whether the page shows the machine. */
  readonly gui: boolean;
  /** Whether it then shows the screen too. The guest has its display adapter in any case. */
  readonly vga: boolean;
  /** Whether a person's keys and mouse reach the guest, from the terminal or the page. */
  readonly input: boolean;
}

export const WINDOW_FLAGS: Readonly<Record<string, Partial<Windows>>> = {
  "--gui": { gui: true },
  "--nogui": { gui: false },
  "-c": { gui: false },
  "--vga": { vga: true },
  "--novga": { vga: false },
  "-n": { vga: false },
  "+d": { input: true },
  "-d": { input: false },
};

export function describeWindows({ gui, vga, input }: Windows): string {
  return `--${gui ? "" : "no"}gui --${gui && vga ? "" : "no"}vga ${input ? "+" : "-"}d`;
}
