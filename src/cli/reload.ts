import { connectToRouter } from "../control/find-router.ts";
import { count } from "../text/count.ts";
import { addressOf, type CommonOptions } from "./options.ts";

export async function reload(options: CommonOptions): Promise<void> {
  const client = await connectToRouter(addressOf(options));
  await client.callAcrossUpgrade("reload");
  console.log(`Reloaded: ${count((await client.callAcrossUpgrade("status")).routes, "route")}.`);
  client.close();
}
