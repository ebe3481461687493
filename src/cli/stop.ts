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
  const { active } = (await client.call("status")).traffic;
  if (active > 0 && !now) {
    console.log(`Waiting for ${count(active, "connection")} to end. \`${COMMAND} stop --now\` closes them.`);
  }
  await Promise.race([client.call("stop", { now }).catch(() => {}), client.closed]);
  await client.closed;
  console.log("Stopped.");
}
