import { statSync } from "node:fs";
import type { LogDestination } from "../../model/config.ts";
import type { Platform } from "../../net/platform/platform.ts";
import { LF } from "../../protocol/bytes.ts";
import { isJournal, STREAM_PATHS } from "../../telemetry/logs/journal.ts";
import {
  cappedTarget,
  descriptorTarget,
  FileTarget,
  type LogTarget,
  lazyTarget,
  retryWithBackoff,
} from "../../telemetry/logs/log-target.ts";

const STDOUT = 1;
const STDERR = 2;

interface LogTargetOptions {
  platform: Platform;
  /** The file that stdout and stderr go to, if the router must limit its size. */
  cappedFile?: string;
  /** The descriptors that the old binary left open in an upgrade, by path. */
  inherited: Map<string, number>;
  /** If the destination cannot be opened now, keep trying instead of throwing. */
  mayOpenLater: boolean;
}

/** Throws the system's error if the destination cannot be opened. */
export function openLogTarget(to: LogDestination, options: LogTargetOptions): LogTarget {
  try {
    return open(to, options);
  } catch (error) {
    if (!options.mayOpenLater) throw error;
    return lazyTarget(() => open(to, options));
  }
}

function open(to: LogDestination, { platform, cappedFile, inherited }: LogTargetOptions): LogTarget {
  const descriptor = to.kind === "stdout" ? STDOUT : STDERR;
  const stream = to.kind === "file" ? STREAM_PATHS.get(to.path) : descriptor;
  if (to.kind !== "syslog" && stream !== undefined && isJournal(stream))
    return { ...descriptorTarget(stream), isJournal: true };
  if (to.kind === "file") {
    const target = new FileTarget(to.path, to.mode, inherited.get(to.path));
    inherited.delete(to.path);
    return target;
  }
  if (to.kind === "syslog") {
    // An upgrade must not fail because the syslog daemon is away at that moment.
    if (!platform.inPlaceUpgrade?.isTakingOver()) statSync(to.socket);
    return syslogTarget(platform, to.socket);
  }
  return cappedFile === undefined ? descriptorTarget(descriptor) : cappedTarget(descriptor, cappedFile);
}

/** Sends each line as one datagram. */
function syslogTarget(platform: Platform, socket: string): LogTarget {
  return {
    write(bytes) {
      const length = bytes.indexOf(LF) + 1 || bytes.length;
      return retryWithBackoff(() =>
        length === 1 || platform.sendUnixDatagram(socket, bytes.subarray(0, length - 1)) ? length : undefined,
      );
    },
  };
}
