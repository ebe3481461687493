import { expandPortRange } from "../../address/socket-address.ts";
import type { Config, Listener } from "../../model/config.ts";
import type { PreparedChange } from "../../model/prepared-change.ts";
import { mayBeAbsent } from "../../net/platform/address-probe.ts";
import { EACCES } from "../../net/platform/errno.ts";
import { type Binding, keyOfBinding, type Platform } from "../../net/platform/platform.ts";
import type { UnboundEndpoint } from "./address-watcher.ts";
import { bindError, mayBindLater } from "./bind-error.ts";

const FALLBACK_PORT = 8443;

/** Here `address` is the one that was really bound. */
export interface BoundListener extends Listener, Binding {
  /** It has a socket for each port, except while it waits for its address. */
  sockets: number[];
  /** The file names no listeners, and port 443 was not permitted. */
  fellBack: boolean;
}

/** One port of a listener. */
interface BoundSocket extends Binding {
  socket: number;
  fellBack: boolean;
}

/** The listening sockets. A socket whose address stays the same is kept across reloads, with its backlog. */
export class ListenerSet {
  listeners: BoundListener[] = [];
  /** A late bind has opened or retired sockets, and the workers have not been told yet. */
  hasUncommittedSockets = false;
  /** The key is that of the configured binding, even if the socket fell back to another port. */
  private bound = new Map<string, BoundSocket>();
  /** The bindings of the live configuration. Any that are not in `bound` wait for their address. */
  private wanted = new Set<string>();
  /** These sockets have lost their interface, and are closed at the next commit. */
  private retired: BoundSocket[] = [];

  constructor(private readonly platform: Platform) {}

  /**
   * Binds the new addresses. Throws a UserError, having changed nothing, if one can neither be bound nor waited for.
   * The commit closes the old sockets, so the workers must have stopped using them by then.
   */
  async prepare(config: Config): Promise<PreparedChange & { listeners: BoundListener[] }> {
    const next = new Map<string, BoundSocket>();
    const listeners: BoundListener[] = [];
    const keys = new Set(config.listeners.flatMap(bindingsOf).map(keyOfBinding));
    const leaving = [...this.bound].filter(([key]) => !keys.has(key)).map(([, bound]) => bound);
    const rollBack = (): void => {
      for (const [key, { socket, address }] of next)
        if (!this.bound.has(key)) this.platform.closeListener(socket, address);
    };

    try {
      for (const listener of config.listeners) {
        const entry: BoundListener = { ...listener, udp: isUdp(listener), sockets: [], fellBack: false };
        for (const binding of bindingsOf(listener)) {
          const key = keyOfBinding(binding);
          let bound = this.bound.get(key);
          // An address that already waits is left to `bindLate`, so that it cannot make a reload fail.
          if (!bound && !this.wanted.has(key))
            bound = await this.bind(listener.name, binding, leaving, config.implicitListeners);
          if (!bound) continue;
          next.set(key, bound);
          entry.sockets.push(bound.socket);
          if (bound.fellBack) Object.assign(entry, { address: bound.address, fellBack: true });
        }
        listeners.push(entry);
      }
    } catch (error) {
      rollBack();
      throw error;
    }

    const commit = (): void => {
      for (const { socket, address } of [...leaving, ...this.retired.splice(0)])
        this.platform.closeListener(socket, address);
      for (const listener of listeners) {
        const defers = clientSpeaksFirst(listener, config);
        for (const socket of listener.sockets) this.platform.deferAccept?.(socket, defers);
      }
      this.bound = next;
      this.wanted = keys;
      this.hasUncommittedSockets = false;
      this.listeners = listeners;
    };
    return { listeners, commit, rollBack };
  }

  /** Lists the listeners that lack a working socket. What they bind is served from the next commit on. */
  listUnbound(): UnboundEndpoint[] {
    return this.listeners.flatMap((listener): UnboundEndpoint[] => {
      const { name, address, sockets } = listener;
      if (!mayBeAbsent(address)) return [];
      const isComplete = sockets.length > (address.lastPort ?? address.port) - address.port;
      if (isComplete && !this.platform.hasLostInterface(listener)) return [];
      return [{ kind: "listener", name, address, bind: () => this.bindLate(listener) }];
    });
  }

  close(shouldClose: (binding: Binding) => boolean = () => true): void {
    for (const [key, bound] of this.bound) {
      if (!shouldClose(bound)) continue;
      this.platform.closeListener(bound.socket, bound.address);
      this.bound.delete(key);
    }
    this.listeners = this.listeners.filter((listener) => !shouldClose(listener));
  }

  private async bindLate(listener: Listener): Promise<void> {
    const bindings = bindingsOf(listener);
    for (const binding of bindings) {
      const key = keyOfBinding(binding);
      const bound = this.bound.get(key);
      if (!bound || !this.platform.hasLostInterface(binding)) continue;
      this.bound.delete(key);
      this.retired.push(bound);
      this.hasUncommittedSockets = true;
    }
    for (const binding of bindings) {
      const key = keyOfBinding(binding);
      if (this.bound.has(key)) continue;
      const bound = await this.bind(listener.name, binding, [], false);
      if (!bound) return;
      this.bound.set(key, bound);
      this.hasUncommittedSockets = true;
    }
  }

  /** Resolves to undefined if the port has to wait for its address. */
  private async bind(
    name: string,
    binding: Binding,
    leaving: readonly BoundSocket[],
    mayFallBack: boolean,
  ): Promise<BoundSocket | undefined> {
    const { address } = binding;
    const onSamePort = leaving.filter(
      (old) =>
        old.address.kind === "ip" &&
        address.kind === "ip" &&
        old.address.port === address.port &&
        old.udp === binding.udp,
    );
    const fallback = mayFallBack &&
      address.kind === "ip" && { ...binding, address: { ...address, port: FALLBACK_PORT } };
    // A router that has fallen back stays there across an upgrade, whatever the new binary is permitted.
    const hasFallenBack = fallback && this.platform.inPlaceUpgrade?.isInherited(fallback);
    const socket = hasFallenBack ? -EACCES : await this.platform.listen(binding, onSamePort);
    if (fallback && socket === -EACCES) {
      const bound = await this.bind(name, fallback, leaving, false);
      return bound && { ...bound, fellBack: true };
    }
    if (socket < 0 && mayBindLater(this.platform, address, socket)) return undefined;
    if (socket < 0) throw bindError({ kind: "listener", name }, address, socket);
    return { ...binding, socket, fellBack: false };
  }
}

function isUdp({ protocol }: Listener): boolean {
  return protocol === "quic";
}

function bindingsOf(listener: Listener): Binding[] {
  const { ipv6Only, reusePort, ownerOnly } = listener;
  const options = { ipv6Only, reusePort, ownerOnly, udp: isUdp(listener) };
  return expandPortRange(listener.address).map((address) => ({ address, ...options }));
}

/** Says whether a silent client could only be refused, so that the kernel may hold it back until it sends data. */
function clientSpeaksFirst({ name, protocol }: Listener, { routes }: Config): boolean {
  if (protocol === "tcp") return false;
  return !routes.some(
    (route) => route.enabled && route.match.kind === "default" && route.listeners.includes(name),
  );
}
