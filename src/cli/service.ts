import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { installFiles } from "../service/install.ts";
import { planService } from "../service/plan.ts";
import { activate, runTool } from "../service/systemd.ts";
import { NAME } from "../service/unit.ts";
import { describeError, errorCode } from "../text/errors.ts";
import { UserError } from "../text/user-error.ts";
import type { CommonOptions } from "./options.ts";

/** It exists only if systemd is the init system. See sd_booted(3). */
const SYSTEMD_MARK = "/run/systemd/system";

export function service(options: CommonOptions & { install?: boolean; root?: string }): void {
  const root = resolve(options.root ?? "/");
  if (!options.install) {
    process.stdout.write(planService(options.config, root).unit);
    return;
  }
  if (options.root === "") throw new UserError("--root needs a directory");
  if (root === "/" && !existsSync(SYSTEMD_MARK))
    throw new UserError("systemd does not run here. Have your supervisor start `sni-edge run --no-tui`.");
  if (process.getuid?.() !== 0) throw new UserError("installing a service needs root. Try again with sudo.");
  try {
    installFiles(planService(options.config, root), root, console.log);
  } catch (error) {
    if (errorCode(error) === undefined) throw error;
    throw new UserError(
      `cannot write ${(error as NodeJS.ErrnoException).path ?? root}: ${describeError(error)}`,
    );
  }
  if (root === "/") console.log(activate());
  else {
    runTool("systemctl", `--root=${root}`, "enable", NAME);
    console.log(`The service will start when ${root} boots.`);
  }
}
