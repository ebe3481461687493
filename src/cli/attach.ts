import { shellWord } from "../compat/shell-word.ts";
import { connectToRouter, type RouterAddress } from "../control/find-router.ts";
import { COMMAND } from "../runtime.ts";
import { UserError } from "../text/user-error.ts";
import { addressOf, type CommonOptions } from "./options.ts";
import { stopRouter } from "./stop.ts";
import { onTerminal } from "./terminal.ts";
import { typedCommand } from "./typed-command.ts";

export async function attach(options: CommonOptions & { readOnly?: boolean }): Promise<void> {
  const address = addressOf(options);
  (await connectToRouter(address)).close();
  if (!onTerminal()) {
    throw new UserError(`attach needs a terminal. Use \`ssh -t\`, or \`${COMMAND} status\` in a script.`);
  }
  await showUi(address, { readOnly: options.readOnly ?? false, onQuit: "detach" });
}

/** Runs the UI, does what the user chose on leaving it, and ends the process. */
export async function showUi(
  address: RouterAddress,
  options: { readOnly: boolean; onQuit: "ask" | "detach" },
): Promise<never> {
  const { startUi } = await import("../tui/start.tsx");
  const outcome = await startUi({ connect: () => connectToRouter(address), ...options });
  if (outcome === "stopped") await stopRouter(await connectToRouter(address));
  if (outcome === "detached" && options.onQuit === "ask") {
    const flags =
      address.control === undefined
        ? `-c ${shellWord(address.file)}`
        : `--control ${shellWord(address.control)}`;
    const command = typedCommand();
    console.log(`The router keeps running.\n  ${command} attach ${flags}\n  ${command} stop ${flags}`);
  }
  process.exit(0);
}
