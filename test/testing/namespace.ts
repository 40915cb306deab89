import { type ChildProcessWithoutNullStreams, spawn } from "node:child_process";
import { once } from "node:events";

export interface Program {
  readonly process: ChildProcessWithoutNullStreams;
  /** Its stdout and stderr so far. */
  output(): string;
  /** Rejects if the program ends without printing a match. */
  printed(pattern: RegExp): Promise<RegExpExecArray>;
  readonly exited: Promise<number | null>;
}

function watch(child: ChildProcessWithoutNullStreams): Program {
  let output = "";
  for (const stream of [child.stdout, child.stderr]) stream.on("data", (data) => (output += data));
  const exited = once(child, "close").then(([status]) => status as number | null);
  const printed = (pattern: RegExp): Promise<RegExpExecArray> =>
    new Promise((resolve, reject) => {
      const check = (): void => {
        const match = pattern.exec(output);
        if (!match) return;
        for (const stream of [child.stdout, child.stderr]) stream.off("data", check);
        resolve(match);
      };
      for (const stream of [child.stdout, child.stderr]) stream.on("data", check);
      check();
      exited.then(() => reject(new Error(`ended without printing ${pattern}:\n${output}`)), reject);
    });
  return { process: child, output: () => output, printed, exited };
}

/**
 * A network namespace with nothing in it but its loopback, in which we are root. It has mounts of its own too.
 * It needs no privileges where the host allows user namespaces.
 */
export class Namespace {
  private readonly programs: Program[] = [];
  private readonly children: Namespace[] = [];

  private constructor(private readonly holder: Program) {}

  /** Adapters can move only between a namespace and those made with it as their `parent`. */
  static async create(parent?: Namespace): Promise<Namespace> {
    // The holder ends when its input closes, and so at the latest with this process.
    const rest = ["--net", "--mount", "sh", "-c", "ip link set lo up && echo ready && exec cat"];
    const holder = parent?.start("unshare", ...rest) ?? watch(spawn("unshare", ["--user", "--map-root-user", ...rest]));
    await holder.printed(/ready/);
    const namespace = new Namespace(holder);
    parent?.children.push(namespace);
    return namespace;
  }

  /** For `ip link set ... netns`. */
  get id(): string {
    return String(this.holder.process.pid);
  }

  /** The program runs until `close`, or until this process dies. */
  start(...command: string[]): Program {
    const enter = [
      "--target",
      this.id,
      "--user",
      "--net",
      "--mount",
      "--preserve-credentials",
      `--wd=${process.cwd()}`,
    ];
    // Nothing in here could reach a proxy, and Debian keeps `ip` out of an ordinary user's PATH.
    const inherited = Object.entries(process.env).filter(([name]) => !/_proxy$/i.test(name));
    const env = { ...Object.fromEntries(inherited), PATH: `${process.env.PATH}:/usr/sbin:/sbin` };
    const program = watch(spawn("nsenter", [...enter, "setpriv", "--pdeathsig", "KILL", ...command], { env }));
    this.programs.push(program);
    return program;
  }

  /** Runs shell commands and returns what they print. Rejects, with that, if one of them fails. */
  async run(script: string, ...parameters: string[]): Promise<string> {
    const program = this.start("sh", "-ec", script, "sh", ...parameters);
    program.process.stdin.end();
    const status = await program.exited;
    if (status !== 0) throw new Error(`exit status ${status} from: ${script}\n${program.output()}`);
    return program.output().trim();
  }

  async close(): Promise<void> {
    await Promise.all(this.children.map((child) => child.close()));
    const programs = [...this.programs, this.holder];
    for (const program of programs) program.process.kill("SIGKILL");
    await Promise.all(programs.map(({ exited }) => exited));
  }
}
