import type { ControlClient } from "../../control/client.ts";
import { connectToRouter } from "../../control/find-router.ts";
import { COMMAND } from "../../runtime.ts";
import { pluralize } from "../../text/pluralize.ts";
import { type GlobalOptions, routerAddressOf } from "../shared/router-address.ts";

export async function stopCommand(options: GlobalOptions & { now?: boolean }): Promise<void> {
  await stopRouter(await connectToRouter(routerAddressOf(options)), options.now);
}

/** Asks the router to stop, and waits until it has exited. */
export async function stopRouter(client: ControlClient, now = false): Promise<void> {
  const { traffic, pid } = await client.callAcrossUpgrade("status");
  if (traffic.active > 0 && !now) {
    const open = pluralize(traffic.active, "connection");
    console.log(`Waiting for ${open} to end. \`${COMMAND} stop --now\` closes them.`);
  }
  for (let router: ControlClient | undefined = client; router; router = await findUpgraded(router, pid)) {
    // The router may exit without answering.
    await router.call("stop", { now }).catch(() => {});
    await router.closed;
  }
  console.log("Stopped.");
}

/** Reconnects if an upgrade closed the socket, since the request to stop may have been lost. */
async function findUpgraded(closed: ControlClient, pid: number): Promise<ControlClient | undefined> {
  const client = await closed.reconnect();
  const status = await client?.call("status").catch(() => undefined);
  if (status?.pid === pid && status.upgrades > 0) return client;
  client?.close();
  return undefined;
}
