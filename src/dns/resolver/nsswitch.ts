import { wordsByLine } from "./system-file.ts";

/** Where libc looks for a host. `other` is any module that only libc can ask, such as mDNS. */
export type HostSource = "files" | "dns" | "other";

/** Reads the order of sources from nsswitch.conf(5). Actions in brackets are left to libc, with the other modules. */
export function parseHostSources(text: string): HostSource[] {
  const lines = wordsByLine(text.replace(/#.*|\[[^\]\n]*\]/g, " ").replaceAll(":", " "));
  const modules = lines.findLast(([database]) => database === "hosts")?.slice(1) ?? [];
  // systemd-resolved reads the hosts file too, and answers the same over DNS.
  const sources = modules.flatMap((name): HostSource[] =>
    name === "files" || name === "dns" ? [name] : name === "resolve" ? ["files", "dns", "other"] : ["other"],
  );
  return sources.length === 0 ? ["files", "dns"] : [...new Set(sources)];
}
