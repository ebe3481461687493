import type { Change } from "../config/change.ts";
import type { Config, Listener } from "../config/model.ts";
import { EACCES } from "../net/errno.ts";
import { type Binding, keyOfBinding, type Platform } from "../net/platform.ts";
import { bindError } from "./bind-error.ts";

const FALLBACK_PORT = 8443;

/** `address` is the one that was really bound. */
export interface BoundListener extends Listener, Binding {
  socket: number;
  /** The file names no listeners, and port 443 was not permitted. */
  fellBack: boolean;
}

/** The listening sockets. One whose address stays the same is kept across reloads, with its queue. */
export class ListenerSet {
  private readonly platform: Platform;
  private bound = new Map<string, BoundListener>();

  constructor(platform: Platform) {
    this.platform = platform;
  }

  get listeners(): BoundListener[] {
    return [...this.bound.values()];
  }

  /**
   * Throws a UserError, having changed nothing, if an address cannot be bound.
   * Commit once no worker uses the old sockets any longer.
   */
  async prepare(config: Config): Promise<Change & { listeners: BoundListener[] }> {
    const { platform } = this;
    const next = new Map<string, BoundListener>();
    const wanted = config.listeners.map((listener) => ({ ...listener, udp: listener.protocol === "quic" }));
    const keys = new Set(wanted.map(keyOfBinding));
    const leaving = [...this.bound].filter(([key]) => !keys.has(key)).map(([, listener]) => listener);
    const rollBack = (): void => {
      for (const [key, { socket, address }] of next)
        if (!this.bound.has(key)) platform.closeListener(socket, address);
    };

    try {
      for (const listener of wanted) {
        const kept = this.bound.get(keyOfBinding(listener));
        const bound = kept
          ? { ...listener, socket: kept.socket, address: kept.address, fellBack: kept.fellBack }
          : await this.bind(listener, leaving, config.implicitListeners);
        next.set(keyOfBinding(listener), bound);
      }
    } catch (error) {
      rollBack();
      throw error;
    }

    const commit = (): void => {
      for (const { socket, address } of leaving) platform.closeListener(socket, address);
      for (const listener of next.values())
        platform.deferAccept?.(listener.socket, clientSpeaksFirst(listener, config));
      this.bound = next;
    };
    return { listeners: [...next.values()], commit, rollBack };
  }

  close(which: (listener: BoundListener) => boolean = () => true): void {
    for (const [key, listener] of this.bound) {
      if (!which(listener)) continue;
      this.platform.closeListener(listener.socket, listener.address);
      this.bound.delete(key);
    }
  }

  private async bind(
    listener: Listener & Binding,
    leaving: readonly BoundListener[],
    mayFallBack: boolean,
  ): Promise<BoundListener> {
    const { address } = listener;
    const inTheWay = leaving.filter(
      (old) =>
        old.address.kind === "ip" &&
        address.kind === "ip" &&
        old.address.port === address.port &&
        old.udp === listener.udp,
    );
    const fallback = mayFallBack &&
      address.kind === "ip" && { ...listener, address: { ...address, port: FALLBACK_PORT } };
    // A router that has fallen back stays there across an upgrade, whatever the new binary is permitted.
    const hasFallenBack = fallback && this.platform.succession?.isInherited(fallback);
    const socket = hasFallenBack ? -EACCES : await this.platform.listen(listener, inTheWay);
    if (fallback && socket === -EACCES)
      return { ...(await this.bind(fallback, leaving, false)), fellBack: true };
    if (socket < 0) throw bindError(`listener ${listener.name}`, address, socket);
    return { ...listener, socket, fellBack: false };
  }
}

/** Whether a silent client could only be refused, so that nothing is lost by hearing of it late. */
function clientSpeaksFirst({ name, protocol }: Listener, { routes }: Config): boolean {
  if (protocol === "tcp") return false;
  return !routes.some(
    (route) => route.enabled && route.match.kind === "default" && route.listeners.includes(name),
  );
}
