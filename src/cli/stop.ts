import type { ControlClient } from "../control/client.ts";
import { connectToRouter } from "../control/find-router.ts";
import { COMMAND } from "../runtime.ts";
import { count } from "../text/count.ts";
import { addressOf, type CommonOptions } from "./options.ts";

export async function stop(options: CommonOptions & { now?: boolean }): Promise<void> {
  await stopRouter(await connectToRouter(addressOf(options)), options.now);
}

/** Resolves once the router has ended. */
export async function stopRouter(client: ControlClient, now = false): Promise<void> {
  const { traffic, pid } = await client.callAcrossUpgrade("status");
  if (traffic.active > 0 && !now) {
    console.log(
      `Waiting for ${count(traffic.active, "connection")} to end. \`${COMMAND} stop --now\` closes them.`,
    );
  }
  for (let router: ControlClient | undefined = client; router; router = await findSurvivor(router, pid)) {
    await Promise.race([router.call("stop", { now }).catch(() => {}), router.closed]);
    await router.closed;
  }
  console.log("Stopped.");
}

/** An upgrade also closes the socket, and may have done so before it read the request. */
async function findSurvivor(closed: ControlClient, pid: number): Promise<ControlClient | undefined> {
  const client = await closed.reconnect();
  const status = await client?.call("status").catch(() => undefined);
  if (status?.pid === pid && status.upgrades > 0) return client;
  client?.close();
  return undefined;
}
