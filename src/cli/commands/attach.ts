import { connectToRouter, type RouterAddress } from "../../control/find-router.ts";
import { COMMAND } from "../../runtime.ts";
import { shellQuote } from "../../text/shell-quote.ts";
import { UserError } from "../../text/user-error.ts";
import { type GlobalOptions, routerAddressOf } from "../shared/router-address.ts";
import { hasTerminal, invokedCommand } from "../shared/terminal.ts";
import { stopRouter } from "./stop.ts";

export async function attachCommand(options: GlobalOptions & { readOnly?: boolean }): Promise<void> {
  const address = routerAddressOf(options);
  (await connectToRouter(address)).close();
  if (!hasTerminal()) {
    throw new UserError(`attach needs a terminal. Use \`ssh -t\`, or \`${COMMAND} status\` in a script.`);
  }
  await showUi(address, { readOnly: options.readOnly, onQuit: "detach" });
}

/** Shows the UI, stops the router if the user quits that way, and then ends the process. */
export async function showUi(
  address: RouterAddress,
  options: { readOnly?: boolean; onQuit: "ask" | "detach" },
): Promise<never> {
  const { startUi } = await import("../../tui/start.tsx");
  const exit = await startUi({ connect: () => connectToRouter(address), ...options });
  if (exit === "stopped") await stopRouter(await connectToRouter(address));
  if (exit === "detached" && options.onQuit === "ask") {
    const { file, control } = address;
    const flags = control === undefined ? `-c ${shellQuote(file)}` : `--control ${shellQuote(control)}`;
    const command = invokedCommand();
    console.log(`The router keeps running.\n  ${command} attach ${flags}\n  ${command} stop ${flags}`);
  }
  process.exit(0);
}
