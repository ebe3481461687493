import { type ControlClient, Disconnected } from "../control/client.ts";

/** The way to the router, which may come and go. */
export class Link {
  private readonly connect: () => Promise<ControlClient>;
  private readonly onLost: () => void;
  private client: ControlClient | undefined;
  private closed = false;

  constructor(connect: () => Promise<ControlClient>, onLost: () => void) {
    this.connect = connect;
    this.onLost = onLost;
  }

  get connected(): boolean {
    return this.client !== undefined;
  }

  readonly call: ControlClient["call"] = (method, ...params) =>
    this.client ? this.client.call(method, ...params) : Promise.reject(new Disconnected());

  /** Makes one attempt, unless it is connected already. */
  async open(): Promise<void> {
    if (this.client) return;
    const client = await this.connect().catch(() => undefined);
    if (this.closed) return client?.close();
    this.client = client;
    void client?.closed.then(() => {
      this.client = undefined;
      if (!this.closed) this.onLost();
    });
  }

  close(): void {
    this.closed = true;
    this.client?.close();
  }
}
