import { existsSync } from "node:fs";
import type { ParseResult } from "../../config/parse.ts";
import { type ReadResult, readConfigFile } from "../../config/store/load.ts";
import type { ConfigSource } from "../../daemon/config-source.ts";
import type { Config, LogDestination } from "../../model/config.ts";
import { SYSLOG_SOCKET } from "../../model/defaults.ts";
import { COMMAND } from "../../runtime.ts";
import { loadDraft, readOnlyReason } from "../build.ts";
import { readText } from "../read-text.ts";
import { shellWord } from "../shell-word.ts";
import { translateSniproxy } from "./translate.ts";

/** A sniproxy.conf. As with sniproxy, it is read again only when that is asked for. */
export class SniproxySource implements ConfigSource {
  readonly path: string;
  readonly readOnly: string;
  /** As last read. */
  pidfile: string | undefined;
  private readonly importCommand: string;
  private readonly startedAsRoot = process.getuid?.() === 0;
  private readonly logMode: number;

  /** `umask` is the one that the command was started with. */
  constructor(path: string, umask: number) {
    this.path = path;
    this.logMode = 0o666 & ~umask;
    this.importCommand = `${COMMAND} import sniproxy ${shellWord(path)}`;
    this.readOnly = readOnlyReason("sniproxy's file", this.importCommand);
  }

  read(): ReadResult {
    return readConfigFile(this.path);
  }

  load(file?: ReadResult): ParseResult {
    const text = readText(this.path, file);
    if (typeof text !== "string") return { problems: [text] };
    const { draft, pidfile } = translateSniproxy(text);
    this.pidfile = pidfile;
    const { config, problems } = loadDraft(draft, this.importCommand);
    if (!config) return { problems };
    if (!this.startedAsRoot) config.user = config.group = undefined;
    for (const { to } of logsOf(config)) if (to.kind === "file") to.mode = this.logMode;
    if (!existsSync(SYSLOG_SOCKET) && divertSyslog(config))
      problems.push({
        severity: "warning",
        message: `there is no ${SYSLOG_SOCKET}, so syslog lines go to stderr`,
      });
    return { config, problems };
  }
}

/** sniproxy starts without a syslog daemon, as in most containers. False if nothing is logged there. */
function divertSyslog(config: Config): boolean {
  const diverted = logsOf(config).filter(({ to }) => to.kind === "syslog");
  for (const each of diverted) each.to = { kind: "stderr" };
  return diverted.length > 0;
}

function logsOf({ log, listeners }: Config): { to: LogDestination }[] {
  return [log, log.access, ...listeners.map(({ accessLog }) => accessLog)].flatMap((each) => each || []);
}
