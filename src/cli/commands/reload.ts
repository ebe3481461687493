import { waitForWriter } from "../../config/store/open-writers.ts";
import { connectToRouter } from "../../control/find-router.ts";
import { count } from "../../text/count.ts";
import { addressOf, type CommonOptions } from "../options.ts";

export async function reloadCommand(options: CommonOptions): Promise<void> {
  const address = addressOf(options);
  const client = await connectToRouter(address);
  // A timer, such as logrotate's, may reload the service while someone is writing the file.
  if (address.isService) await waitForWriter(address.file);
  await client.callAcrossUpgrade("reload");
  console.log(`Reloaded: ${count((await client.callAcrossUpgrade("status")).routes, "route")}.`);
  client.close();
}
