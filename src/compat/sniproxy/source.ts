import { existsSync } from "node:fs";
import type { ParseResult } from "../../config/parse.ts";
import { type ReadResult, readConfigFile } from "../../config/store/load.ts";
import type { ConfigSource } from "../../daemon/source/config-source.ts";
import { SYSLOG_SOCKET } from "../../model/constants.ts";
import { COMMAND } from "../../runtime.ts";
import { shellQuote } from "../../text/shell-quote.ts";
import { loadImportedConfig, readOnlyReason } from "../imported-source.ts";
import { listLogs, setLogFileMode } from "../log-files.ts";
import { readImportFile } from "../read-file.ts";
import { translateSniproxy } from "./translate.ts";

/** Like sniproxy, the router rereads this file only on request. */
export class SniproxySource implements ConfigSource {
  readonly path: string;
  readonly readOnly: string;
  pidfile: string | undefined;
  private readonly importCommand: string;
  private readonly startedAsRoot = process.getuid?.() === 0;
  private readonly logMode: number;

  /** `umask` is the mask that the process had at start-up. */
  constructor(path: string, umask: number) {
    this.path = path;
    this.logMode = 0o666 & ~umask;
    this.importCommand = `${COMMAND} import sniproxy ${shellQuote(path)}`;
    this.readOnly = readOnlyReason("sniproxy's file", this.importCommand);
  }

  read(): ReadResult {
    return readConfigFile(this.path);
  }

  load(file?: ReadResult): ParseResult {
    const text = readImportFile(this.path, file);
    if (typeof text !== "string") return { problems: [text] };
    const { imported, pidfile } = translateSniproxy(text);
    this.pidfile = pidfile;
    const { config, problems } = loadImportedConfig(imported, this.importCommand);
    if (!config) return { problems };
    if (!this.startedAsRoot) config.user = config.group = undefined;
    setLogFileMode(config, this.logMode);
    const syslogs = listLogs(config).filter(({ to }) => to.kind === "syslog");
    // sniproxy starts even without a syslog daemon, and most containers have none.
    if (syslogs.length > 0 && !existsSync(SYSLOG_SOCKET)) {
      for (const log of syslogs) log.to = { kind: "stderr" };
      const message = `there is no ${SYSLOG_SOCKET}, so syslog lines go to stderr`;
      problems.push({ severity: "warning", message });
    }
    return { config, problems };
  }
}
