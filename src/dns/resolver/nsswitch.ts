import { wordsByLine } from "./system-file.ts";

/** Where libc looks for a host. `other` is any module that only libc can ask, such as mDNS. */
export type HostSource = "files" | "dns" | "other";

/** Parses the order of host sources from nsswitch.conf(5). Actions in brackets are ignored. */
export function parseHostSources(text: string): HostSource[] {
  const lines = wordsByLine(text.replace(/#.*|\[[^\]\n]*\]/g, " ").replaceAll(":", " "));
  const modules = lines.findLast(([database]) => database === "hosts")?.slice(1) ?? [];
  // systemd-resolved also reads the hosts file, and gives the same answers over DNS.
  const sources = modules.flatMap((name): HostSource[] =>
    name === "files" || name === "dns" ? [name] : name === "resolve" ? ["files", "dns", "other"] : ["other"],
  );
  return sources.length === 0 ? ["files", "dns"] : [...new Set(sources)];
}
