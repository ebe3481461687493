import { CAP_NET_RAW, keepCapabilities } from "./capabilities.ts";

/** Call it before and after `setuid`, so that this thread can go on dialling from a client's address. */
export function keepTransparency(stage: "before" | "after"): void {
  keepCapabilities(stage, [CAP_NET_RAW]);
}
