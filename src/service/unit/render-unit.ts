import { canRunLinuxEngine } from "../../net/platform/engine-choice.ts";
import { printable } from "../../text/printable.ts";
import { UserError } from "../../text/user-error.ts";
import type { Sandbox } from "./sandbox.ts";

/** This omits MemoryDenyWriteExecute, which stops the JIT, and PrivateUsers, which voids the capabilities. */
const HARDENING = `PrivateDevices=yes
PrivateIPC=yes
ProtectClock=yes
ProtectControlGroups=yes
ProtectHostname=yes
ProtectKernelLogs=yes
ProtectKernelModules=yes
ProtectKernelTunables=yes
ProtectProc=invisible
RestrictAddressFamilies=AF_INET AF_INET6 AF_UNIX AF_NETLINK
RestrictNamespaces=yes
RestrictRealtime=yes
RestrictSUIDSGID=yes
LockPersonality=yes
RemoveIPC=yes
SystemCallArchitectures=native
SystemCallFilter=@system-service
SystemCallErrorNumber=EPERM`;

/** Returns the unit's text. Its type is `exec` for the portable engine, which cannot report readiness. */
export function renderUnit(
  command: string[],
  file: string,
  sandbox: Sandbox,
  reportsReadiness = canRunLinuxEngine(),
): string {
  const exec = (...args: string[]): string =>
    [...command, ...args, "-c", file]
      .map((word, index) => systemdQuote(index ? word.replaceAll("$", "$$$$") : word))
      .join(" ");
  const capabilities = `CAP_NET_BIND_SERVICE${sandbox.maySpoof ? " CAP_NET_RAW" : ""}`;
  const writable = sandbox.writablePaths.map((path) => systemdQuote(`-${path}`));
  return `# Written by \`sni-edge service\`. Put changes in a drop-in: systemctl edit sni-edge

[Unit]
Description=sni-edge, which routes TLS by server name
Wants=network-online.target
After=network-online.target

[Service]
Type=${reportsReadiness ? "notify" : "exec"}
ExecStart=${exec("run", "--no-tui")}
ExecReload=${exec("reload")}
Restart=on-failure
RestartSec=2
TimeoutStopSec=${sandbox.stopSeconds}
LimitNOFILE=1048576

User=sni-edge
Group=sni-edge
AmbientCapabilities=${capabilities}
CapabilityBoundingSet=${capabilities}
RuntimeDirectory=sni-edge
RuntimeDirectoryPreserve=yes
LogsDirectory=sni-edge
ReadWritePaths=${writable.join(" ")}

NoNewPrivileges=yes
ProtectSystem=strict
ProtectHome=${sandbox.hidesHomes ? "yes" : "read-only"}
PrivateTmp=${sandbox.hidesTemp ? "yes" : "no"}
${HARDENING}

[Install]
WantedBy=multi-user.target
`;
}

/** Quotes one word of a setting. See systemd.syntax(7), and systemd.unit(5) for `%`. */
export function systemdQuote(word: string): string {
  if (printable(word) !== word) throw new UserError(`a unit cannot name ${printable(word)}. Rename it.`);
  return /^[\w/.@+=-]+$/.test(word) ? word : `"${word.replace(/["\\]/g, "\\$&").replaceAll("%", "%%")}"`;
}
