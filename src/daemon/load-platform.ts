import { canRunLinuxEngine } from "../net/platform/engine-choice.ts";
import type { EngineName, Platform } from "../net/platform/platform.ts";
import { UserError } from "../text/user-error.ts";

let loading: Promise<Platform> | undefined;

/** Returns the process's one platform. An early call lets it start while the configuration is read. */
export function loadPlatform(engine: EngineName): Promise<Platform> {
  loading ??= createPlatform(engine);
  return loading;
}

async function createPlatform(engine: EngineName): Promise<Platform> {
  if (engine === "portable") {
    const { PortablePlatform } = await import("../net/platform/portable/portable-platform.ts");
    const { WorkerCore } = await import("../net/worker/worker-core.ts");
    return new PortablePlatform(WorkerCore);
  }
  if (!canRunLinuxEngine())
    throw new UserError("the linux engine needs Linux and the Bun runtime. Use --engine portable.");
  return new (await import("../net/platform/linux/linux-platform.ts")).LinuxPlatform();
}
