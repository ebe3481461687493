import { statSync } from "node:fs";
import type { LogDestination } from "../../model/config.ts";
import type { Platform } from "../../net/platform/platform.ts";
import { isJournal, STREAM_PATHS } from "../../telemetry/journal.ts";
import {
  cappedTarget,
  descriptorTarget,
  FileTarget,
  type LogTarget,
  pendingTarget,
  persist,
} from "../../telemetry/log-target.ts";
import { isServiceStarting } from "../lifecycle/supervisor.ts";

const STDOUT = 1;
const STDERR = 2;
const NEWLINE = 0x0a;

export interface LogSurroundings {
  platform: Platform;
  /** The file that stdout and stderr go to, if it is for the router to keep it small. */
  cappedFile?: string;
  /** Descriptors by path, left open by the binary before this one. */
  inherited?: Map<string, number>;
  /** The destination was in use a moment ago, so a syslog daemon that is away must not stop the router. */
  takingOver?: boolean;
}

/** Throws the system's error if the destination cannot be opened, except that the service starts without it. */
export function openLogTarget(to: LogDestination, surroundings: LogSurroundings): LogTarget {
  try {
    return open(to, surroundings);
  } catch (error) {
    if (!isServiceStarting()) throw error;
    return pendingTarget(() => open(to, surroundings));
  }
}

function open(
  to: LogDestination,
  { platform, cappedFile, inherited, takingOver }: LogSurroundings,
): LogTarget {
  const stream = to.kind === "file" ? STREAM_PATHS.get(to.path) : to.kind === "stdout" ? STDOUT : STDERR;
  if (to.kind !== "syslog" && stream !== undefined && isJournal(stream))
    return { ...descriptorTarget(stream), isJournal: true };
  if (to.kind === "file") {
    const target = new FileTarget(to.path, to.mode, inherited?.get(to.path));
    inherited?.delete(to.path);
    return target;
  }
  if (to.kind === "syslog") {
    if (!takingOver) statSync(to.socket);
    return syslogTarget(platform, to.socket);
  }
  const descriptor = to.kind === "stdout" ? STDOUT : STDERR;
  return cappedFile === undefined ? descriptorTarget(descriptor) : cappedTarget(descriptor, cappedFile);
}

/** A datagram for each line. */
function syslogTarget(platform: Platform, socket: string): LogTarget {
  return {
    write(bytes) {
      const length = bytes.indexOf(NEWLINE) + 1 || bytes.length;
      return persist(() =>
        length === 1 || platform.sendUnixDatagram(socket, bytes.subarray(0, length - 1)) ? length : undefined,
      );
    },
  };
}
