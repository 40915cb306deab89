import type { LinuxImage } from "../../../packages/lab/src/image/linux.ts";
import { Namespace } from "../../../test/testing/namespace.ts";
import { startMediator } from "../../../test/testing/outside.ts";

export type Nat = "simlab" | "qemu";

/** Runs a shell command on a machine behind a NAT. */
export type Client = (command: string) => Promise<unknown>;

const QEMU = ["qemu-system-x86_64", "-nodefaults", "-display", "none"];
const RAW_PORT = 9000;

function configure(adapter: string): string {
  return `ip link set ${adapter} up && ip address add 10.0.2.15/24 dev ${adapter} && ip route add default via 10.0.2.2`;
}

/** The host's own kernel on a TAP device. No machine is simulated, so the NAT is what limits the rate. */
export async function tapClient(host: Namespace, nat: Nat): Promise<Client> {
  if (nat === "simlab") {
    await startMediator(host, "--gateway", "=10.0.2.2/24", "--tap", "lab0");
  } else {
    const netdevs = ["user,id=nat", "tap,id=tap,ifname=lab0,script=no,downscript=no"];
    const hub = ["nat", "tap"].map((id) => `hubport,id=${id}-port,hubid=0,netdev=${id}`);
    const flags = [...netdevs, ...hub].flatMap((netdev) => ["-netdev", netdev]);
    await host.start(...QEMU, "-machine", "none", "-monitor", "stdio", ...flags).printed(/\(qemu\)/);
    await host.run("for try in $(seq 100); do ip link show lab0 && break; sleep 0.1; done");
  }
  const client = await Namespace.create(host);
  await host.run(`ip link set lab0 netns ${client.id}`);
  await client.run(configure("lab0"));
  return (command) => client.run(command);
}

/** The built-in image under QEMU with an e1000, so that only the NAT differs between the two runs. */
export async function guestClient(host: Namespace, nat: Nat, image: LinuxImage): Promise<Client> {
  if (nat === "simlab") await startMediator(host, "--gateway", "lan", "--raw", `lan@127.0.0.1:${RAW_PORT}`);
  const netdev = nat === "simlab" ? `socket,id=nat,connect=127.0.0.1:${RAW_PORT}` : "user,id=nat";
  const guest = host.start(
    ...[...QEMU, "-accel", "tcg", "-m", "256", "-serial", "stdio", "-serial", "null"],
    ...["-kernel", image.kernel, "-initrd", image.initrd, "-append", `${image.commandLine} quiet`],
    ...["-netdev", netdev, "-device", "e1000,netdev=nat,romfile="],
  );
  await guest.printed(/# /);
  let commands = 0;
  const run: Client = (command) => {
    guest.process.stdin.write(`${command}; echo finished $((${++commands}))\n`);
    return guest.printed(new RegExp(`finished ${commands}\\r`));
  };
  await run(`${configure("eth0")} && for try in $(seq 30); do ping -c1 -W1 10.0.2.2 && break; done`);
  return run;
}
