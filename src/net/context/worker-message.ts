import type { ProbeResult } from "../../model/probe-result.ts";
import type { ClientCounts } from "../../telemetry/traffic/client-ranking.ts";
import type { TrafficSamples } from "../../telemetry/traffic/samples.ts";
import type { NameQuery } from "../state/dial-attempt.ts";
import type { SiteMessage } from "../state/task-context.ts";

const BYTES_PER_ROW = 200;

export type WorkerMessage =
  | { type: "answer"; id: number; value: unknown }
  | { type: "resolve"; query: NameQuery }
  | { type: "report"; report: WorkerReport }
  | SiteMessage;

/** A report is sent at least twice a second while there is traffic, even if it is empty. */
export interface WorkerReport extends TrafficSamples {
  accessLines: [destination: string, lines: string][];
  /** How many lines were left out because the main thread was behind. */
  droppedLines: number;
  /** The latest result for each `passiveKey`. */
  dials: [key: string, result: ProbeResult][];
  clients: [address: string, counts: ClientCounts][];
  warnings: { key: string; message: string }[];
}

export function estimateReportBytes(report: WorkerReport): number {
  const { accessLines, hits, failures, unmatched, clients } = report;
  const text = accessLines.reduce((length, [, lines]) => length + lines.length, 0);
  return text + BYTES_PER_ROW * (1 + hits.length + failures.length + unmatched.length + clients.length);
}
