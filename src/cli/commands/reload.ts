import { waitForWriter } from "../../config/store/watch/open-writers.ts";
import { connectToRouter } from "../../control/find-router.ts";
import { pluralize } from "../../text/pluralize.ts";
import { type GlobalOptions, routerAddressOf } from "../shared/router-address.ts";

export async function reloadCommand(options: GlobalOptions): Promise<void> {
  const address = routerAddressOf(options);
  const client = await connectToRouter(address);
  // A timer, such as logrotate's, may reload the service while someone is writing the file.
  if (address.isService) await waitForWriter(address.file);
  await client.callAcrossUpgrade("reload");
  console.log(`Reloaded: ${pluralize((await client.callAcrossUpgrade("status")).routes, "route")}.`);
  client.close();
}
