import type { Platform } from "../../net/platform/platform.ts";
import { AS_SERVICE } from "../../runtime.ts";
import { ignoreErrors } from "../../util/ignore-errors.ts";

let isReady = false;

/** Says whether the systemd service is still starting. A failure then would only make systemd restart it for ever. */
export function isServiceStarting(): boolean {
  return AS_SERVICE && !isReady;
}

/** Tells systemd, if it listens, how the router is doing. See sd_notify(3). */
export function notifySupervisor(platform: Platform, state: "READY=1" | "STOPPING=1"): void {
  isReady = true;
  const socket = process.env.NOTIFY_SOCKET;
  // A supervisor that cannot be told times out by itself, and says so.
  if (socket) ignoreErrors(() => platform.sendUnixDatagram(socket, Buffer.from(state)));
}
