import type { EngineName, Platform } from "../net/platform.ts";

export async function loadPlatform(_engine: EngineName | undefined): Promise<Platform> {
  return new (await import("../net/linux/linux-platform.ts")).LinuxPlatform();
}
