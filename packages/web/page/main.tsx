import { effect } from "@preact/signals";
import { render } from "preact";
import { connect, connection, isOnline } from "./api/connection.ts";
import { keepStateCurrent, lab, node, outline } from "./api/state.ts";
import { sentence } from "./format.ts";
import { Header } from "./lab/header.tsx";
import { Workspace } from "./lab/workspace.tsx";
import { CommandLine } from "./machine/command-line.tsx";
import { MachinePanel } from "./machine/machine-panel.tsx";
import { Empty, Loading, Unanswered } from "./parts/empty.tsx";
import { Icon } from "./parts/icon.tsx";
import { Notices } from "./parts/notices.tsx";

function Banner() {
  const state = connection.value;
  if (state.kind === "open" || state.kind === "connecting") return null;
  const cause = state.kind === "ended" ? sentence(state.cause) : "The connection is lost. Trying again…";
  return (
    <div class="banner error" role="alert">
      <Icon name="warning" />
      <p>
        <strong>{cause}</strong> This page shows the last that it saw.
      </p>
    </div>
  );
}

function Body() {
  const machine = node.value?.node;
  if (machine) return <MachinePanel key={machine.name} machine={machine} />;
  if (node.value) {
    return (
      <section class="pane">
        <Empty icon="machine" title="No machine is open">
          Open a platform or a checkpoint with <code>shell.open pc</code>, here or in the shell.
        </Empty>
        <CommandLine machine="" language="shell" />
      </section>
    );
  }
  if (lab.value && outline.value) return <Workspace lab={lab.value} outline={outline.value} />;
  if (["lost", "ended"].includes(connection.value.kind)) return <Unanswered />;
  return <Loading>{lab.value?.state === "starting" ? "Starting the machines…" : "Connecting…"}</Loading>;
}

function Page() {
  return (
    <>
      <Header />
      <Banner />
      <main class={isOnline() ? undefined : "stale"}>
        <Body />
        <Notices />
      </main>
    </>
  );
}

effect(() => {
  document.title = node.value ? "simlab-node" : lab.value ? `${lab.value.name} · simlab` : "simlab";
});
keepStateCurrent();
connect();
render(<Page />, document.getElementById("page") as HTMLElement);
