import { dirname } from "node:path";
import type { Config } from "../config/model.ts";
import { canRunLinuxEngine } from "../net/engine-choice.ts";
import { destinationsOf } from "../telemetry/log-destination.ts";
import { printable } from "../text/printable.ts";
import { UserError } from "../text/user-error.ts";

/** Of the unit, its user and its directories. */
export const NAME = "sni-edge";

const STOP_MARGIN_SECONDS = 10;

/** Two are left out: MemoryDenyWriteExecute stops the JIT, and PrivateUsers voids the capabilities. */
const HARDENING = `NoNewPrivileges=yes
ProtectSystem=strict
ProtectHome=yes
PrivateTmp=yes
PrivateDevices=yes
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

/** Whether the hardening keeps the service from seeing a path. */
export function isHidden(path: string): boolean {
  return /^\/(?:home|root|run\/user|tmp|var\/tmp)\//.test(path);
}

/** The portable engine cannot report readiness, so systemd is not told to wait for that. */
export function renderUnit(command: string[], file: string, config: Config): string {
  const exec = (...args: string[]): string =>
    [...command, ...args, "-c", file]
      .map((word, at) => quote(at ? word.replaceAll("$", "$$$$") : word))
      .join(" ");
  const spoofs = config.routes.some(({ source }) => source === "client");
  const capabilities = `CAP_NET_BIND_SERVICE${spoofs ? " CAP_NET_RAW" : ""}`;
  const writable = new Set([file, ...listWrittenPaths(config)].map((path) => quote(`-${dirname(path)}`)));
  return `# Written by \`sni-edge service\`. Put changes in a drop-in: systemctl edit ${NAME}

[Unit]
Description=sni-edge, which routes TLS by server name
Wants=network-online.target
After=network-online.target

[Service]
Type=${canRunLinuxEngine() ? "notify" : "exec"}
ExecStart=${exec("run", "--no-tui")}
ExecReload=${exec("reload")}
Restart=on-failure
RestartSec=2
TimeoutStopSec=${Math.ceil((config.timeouts.grace + config.timeouts.drain) / 1000) + STOP_MARGIN_SECONDS}
LimitNOFILE=1048576

User=${NAME}
Group=${NAME}
AmbientCapabilities=${capabilities}
CapabilityBoundingSet=${capabilities}
RuntimeDirectory=${NAME}
RuntimeDirectoryPreserve=yes
LogsDirectory=${NAME}
ReadWritePaths=${[...writable].join(" ")}

${HARDENING}

[Install]
WantedBy=multi-user.target
`;
}

/** Log files and unix sockets. */
export function listWrittenPaths(config: Config): string[] {
  const places = [
    ...destinationsOf(config),
    ...config.listeners.map(({ address }) => address),
    config.stats?.address,
  ];
  return places.flatMap((place) => (place?.kind === "file" || place?.kind === "unix" ? [place.path] : []));
}

/** As one word of a setting. See systemd.syntax(7), and systemd.unit(5) for `%`. */
function quote(word: string): string {
  if (printable(word) !== word) throw new UserError(`a unit cannot name ${printable(word)}. Rename it.`);
  return /^[\w/.@+=-]+$/.test(word) ? word : `"${word.replace(/["\\]/g, "\\$&").replaceAll("%", "%%")}"`;
}
