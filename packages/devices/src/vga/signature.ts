import { createHash } from "node:crypto";
import { type Board, type Display, InputError, MICROSECOND, NEVER } from "@simlab/machine";
import { type Commands, command, parseSwitch, parseWhole } from "../command-parts.ts";

const DEFAULT_QUANTUM = 100_000;
const QUANTUM_RANGE = [1000, 3_600_000_000] as const;

/** Stops the machine when the screen comes to show a known picture. The quantum is in microseconds. */
export class SignatureWatch {
  readonly fields;
  readonly commands: Commands = {
    generateVGASignature: command([], "Shows the MD5 sum of the present picture.", () => this.signature()),
    setGoldenVGASignature: command(["signature..."], "Sets the signatures that stop the machine.", (...signatures) => {
      const bad = signatures.find((text) => !/^[0-9a-f]{32}$/i.test(text));
      if (bad !== undefined) throw new InputError(`"${bad}" is not a signature, which has 32 hex digits.`);
      Object.assign(this.fields, { golden: signatures.join(" ").toLowerCase(), previous: "" });
    }),
    enableVGASignature: command(["0|1"], "Starts or ends the comparison.", (on) => {
      this.fields.previous = "";
      this.schedule(parseSwitch(on));
    }),
    setVGAQuantum: command(["microseconds"], "Sets the machine time between two comparisons.", (time) => {
      this.fields.quantum = parseWhole(time, ...QUANTUM_RANGE, "The quantum");
      this.schedule(this.fields.check.armed);
    }),
    getVGAQuantum: command([], "Shows the microseconds between two comparisons.", () => this.fields.quantum),
  };

  constructor(
    private readonly board: Board,
    private readonly display: Display,
  ) {
    this.fields = {
      golden: "",
      previous: "",
      quantum: DEFAULT_QUANTUM,
      check: board.clock.timer(() => this.compare()),
    };
  }

  private signature(): string {
    const { width, height, pixels } = this.display.frame();
    return createHash("md5").update(`${width}x${height}\n`).update(pixels).digest("hex");
  }

  private schedule(on: boolean): void {
    this.fields.check.after(on ? this.fields.quantum * MICROSECOND : NEVER);
  }

  /** Only a change counts, so that a machine can carry on from the picture that stopped it. */
  private compare(): void {
    const { fields } = this;
    const signature = this.signature();
    if (signature !== fields.previous && fields.golden.includes(signature)) {
      this.board.requestStop(`the screen has the signature ${signature}`);
    }
    fields.previous = signature;
    this.schedule(true);
  }
}
