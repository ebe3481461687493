import { canRunLinuxEngine } from "../net/platform/engine-choice.ts";
import type { EngineName, Platform } from "../net/platform/platform.ts";
import { UserError } from "../text/user-error.ts";

let loading: Promise<Platform> | undefined;

/** A process has one. Asking early lets it start while the configuration is read. */
export function loadPlatform(engine: EngineName): Promise<Platform> {
  loading ??= createPlatform(engine);
  return loading;
}

async function createPlatform(engine: EngineName): Promise<Platform> {
  if (engine === "portable")
    return new (await import("../net/platform/portable/portable-platform.ts")).PortablePlatform();
  if (!canRunLinuxEngine())
    throw new UserError("the linux engine needs Linux and the Bun runtime. Use --engine portable.");
  return new (await import("../net/platform/linux/linux-platform.ts")).LinuxPlatform();
}
