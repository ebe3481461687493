import { once } from "node:events";
import { connect, type Socket } from "node:net";
import { UserError } from "../text/user-error.ts";
import { ignoreErrors } from "../util/ignore-errors.ts";
import { readLines } from "../util/read-lines.ts";
import type { ControlResponse, Method, MethodParams, MethodResult, RequestId } from "./messages.ts";

const MAX_RESPONSE_LENGTH = 256 * 1024 * 1024;

/** The router went away before it answered. */
export class Disconnected extends UserError {
  constructor() {
    super("the router closed the control socket");
  }
}

export class ControlClient {
  /** Settles when the connection has ended, for any reason. */
  readonly closed: Promise<void>;
  private readonly socket: Socket;
  private readonly path: string;
  private readonly pendingCalls = new Map<RequestId, PromiseWithResolvers<unknown>>();
  private nextId = 0;

  /** Rejects with the system's error if nothing listens there. */
  static async connect(path: string): Promise<ControlClient> {
    const socket = connect(path);
    await once(socket, "connect");
    return new ControlClient(socket, path);
  }

  private constructor(socket: Socket, path: string) {
    this.path = path;
    this.socket = socket.on("error", () => {});
    readLines(socket, MAX_RESPONSE_LENGTH, (line) => this.onResponse(line));
    this.closed = new Promise((resolve) =>
      socket.on("close", () => {
        for (const { reject } of this.pendingCalls.values()) reject(new Disconnected());
        resolve();
      }),
    );
  }

  /** Rejects with a UserError that holds the router's reason, or with Disconnected. */
  call<M extends Method>(
    method: M,
    ...[params]: MethodParams<M> extends undefined ? [] : [MethodParams<M>]
  ): Promise<MethodResult<M>> {
    if (this.socket.destroyed) return Promise.reject(new Disconnected());
    const id = this.nextId++;
    const answer = Promise.withResolvers<unknown>();
    this.pendingCalls.set(id, answer);
    this.socket.write(`${JSON.stringify({ id, method, params })}\n`);
    return answer.promise as Promise<MethodResult<M>>;
  }

  /** Makes a call that is safe to repeat. If an upgrade closes the socket meanwhile, it asks the new binary. */
  async callAcrossUpgrade<M extends "status" | "reload">(method: M): Promise<MethodResult<M>> {
    const call = (client: ControlClient): Promise<MethodResult<M>> =>
      client.call<"status" | "reload">(method) as Promise<MethodResult<M>>;
    try {
      return await call(this);
    } catch (error) {
      const fresh = error instanceof Disconnected ? await this.reconnect() : undefined;
      if (!fresh) throw error;
      return call(fresh).finally(() => fresh.close());
    }
  }

  /** Resolves to undefined if nothing listens on the socket any more. */
  reconnect(): Promise<ControlClient | undefined> {
    return ControlClient.connect(this.path).catch(() => undefined);
  }

  close(): void {
    this.socket.destroy();
  }

  private onResponse(line: string): void {
    const response = ignoreErrors((): ControlResponse => JSON.parse(line));
    if (response === undefined) return void this.close();
    const answer = this.pendingCalls.get(response.id);
    this.pendingCalls.delete(response.id);
    if ("error" in response) answer?.reject(new UserError(response.error));
    else answer?.resolve(response.result);
  }
}
