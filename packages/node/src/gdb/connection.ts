import type { Socket } from "node:net";
import type { Shell } from "../shell/shell.ts";
import type { Target } from "../shell/target.ts";
import { frame, PacketReader, type Received } from "./packets.ts";
import { Requests } from "./requests.ts";
import { EXITED, STOPPED_BY_GDB } from "./run-control.ts";
import type { TargetDescription } from "./target-description.ts";

/** One visit of gdb. The machine stops at its first packet, and goes on when it leaves, however it does. */
export class Connection {
  private readonly reader = new PacketReader();
  private readonly requests: Requests;
  private acknowledges = true;
  private lastSent = "";
  private queue = Promise.resolve();
  private state: "new" | "attached" | "gone" = "new";
  private readonly sayExited = (): void => this.send(EXITED);

  /** `onEnd` is told whether it was a gdb at all. */
  constructor(
    private readonly socket: Socket,
    private readonly target: Target,
    shell: Shell,
    description: TargetDescription,
    private readonly onEnd: (wasAttached: boolean) => void,
  ) {
    this.requests = new Requests(target, shell, description, (packet) => this.send(packet));
    socket.setNoDelay().setEncoding("latin1");
    socket.on("data", (text: string) => {
      for (const received of this.reader.push(text)) {
        if (this.state === "gone") return;
        this.receive(received);
      }
    });
    // `close` follows.
    socket.on("error", () => {});
    socket.on("close", () => this.end(true));
    process.once("exit", this.sayExited);
  }

  /** Unless it resumes, the machine is being closed. */
  end(resumes: boolean): void {
    if (this.state === "gone") return;
    const wasAttached = this.state === "attached";
    const { target } = this;
    if (!resumes) this.sayExited();
    this.state = "gone";
    process.off("exit", this.sayExited);
    this.requests.control.clear();
    this.socket.destroySoon();
    if (resumes && wasAttached && !target.machine.isOff && !target.running) target.go();
    this.onEnd(wasAttached);
  }

  private receive(received: Received): void {
    // `monitor` runs any command, so a web page must not get a packet through behind its HTTP headers.
    if (received.kind === "foreign") this.end(true);
    else if (received.kind === "interrupt") this.target.stop(STOPPED_BY_GDB);
    else if (received.kind === "resend") this.socket.write(this.lastSent, "latin1");
    else if (this.acknowledges) this.socket.write(received.kind === "packet" ? "+" : "-");
    if (received.kind !== "packet") return;
    if (received.text === "QStartNoAckMode") this.acknowledges = false;
    if (this.state === "new") {
      this.state = "attached";
      this.target.touch();
      this.target.stop("gdb attached");
    }
    this.queue = this.queue.then(() => this.obey(received.text));
  }

  private async obey(packet: string): Promise<void> {
    if (this.state === "gone") return;
    const kills = packet === "k" || packet.startsWith("vKill");
    if (!kills && !packet.startsWith("D")) return this.send(await this.requests.answer(packet));
    if (packet !== "k") this.send("OK");
    if (kills) this.target.machine.requestPowerOff();
    this.end(true);
  }

  private send(packet: string): void {
    if (this.state !== "attached") return;
    this.lastSent = frame(packet);
    this.socket.write(this.lastSent, "latin1");
  }
}
