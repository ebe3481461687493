import type { SocketAddress } from "../../address/socket-address.ts";
import type { Refusal } from "../../model/close-reason.ts";
import type { WorkerSettings } from "../platform/platform.ts";
import type { Sockets } from "../platform/sockets.ts";
import type { TaskTable } from "./socket-task.ts";

/** What a worker tells the main thread about sites. A stream is a socket that the main thread reads and writes. */
export type SiteMessage =
  | { type: "link_arrived"; site: string; stream: number; client: SocketAddress }
  | { type: "spares_wanted"; site: string; count: number }
  /** This answers `dialSite`. */
  | { type: "dialled"; stream: number; failure?: { refusal: Refusal; why: string } }
  /** This answers `readStream`. No bytes mean that the stream has ended, or with `error` that it has failed. */
  | { type: "stream_read"; stream: number; bytes: Uint8Array; error?: string };

/** The part of a worker's context that tasks use. */
export interface TaskContext {
  readonly now: number;
  readonly sockets: Sockets;
  readonly settings: WorkerSettings;
  readonly tasks: TaskTable;
  readonly reporter: { warn(key: string, message: string): void };
  send(message: SiteMessage): void;
}
