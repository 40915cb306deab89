import { installedPath } from "@simlab/node";
import { type ListenAddress, serveWeb, WebError, type WebServer } from "@simlab/web";
import { BadInput } from "../errors.ts";
import { REQUESTS } from "./api.ts";
import { CallSession, type Handlers } from "./call.ts";

/** A lab's page in the browser. Nothing listens until it is asked for. */
export class LabPage {
  private server: Promise<WebServer> | undefined;

  constructor(private readonly handlers: () => Handlers) {}

  /** A page that is served already stays where it is. */
  async open(address: ListenAddress): Promise<{ url: string; warning?: string }> {
    this.server ??= serveWeb({
      address,
      folder: installedPath("dist/web"),
      open: (peer) => new CallSession(REQUESTS, this.handlers(), peer),
    }).catch((error: unknown) => {
      this.server = undefined;
      throw error instanceof WebError ? new BadInput(error.message) : error;
    });
    const { url, warning } = await this.server;
    return { url, warning };
  }

  async close(cause: Error): Promise<void> {
    const server = await this.server?.catch(() => undefined);
    await server?.close(cause);
  }
}
