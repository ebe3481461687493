import { eachPort } from "../../address/socket-address.ts";
import type { Change } from "../../model/change.ts";
import type { Config, Listener } from "../../model/config.ts";
import { mayBeAbsent } from "../../net/platform/address-probe.ts";
import { EACCES } from "../../net/platform/errno.ts";
import { type Binding, keyOfBinding, type Platform } from "../../net/platform/platform.ts";
import type { Unbound } from "./address-watcher.ts";
import { bindError, mayWait } from "./bind-error.ts";

const FALLBACK_PORT = 8443;

/** `address` is the one that was really bound. */
export interface BoundListener extends Listener, Binding {
  /** One for each of its ports, but for those that wait for the address. */
  sockets: number[];
  /** The file names no listeners, and port 443 was not permitted. */
  fellBack: boolean;
}

/** One port of a listener. */
interface BoundSocket extends Binding {
  socket: number;
  fellBack: boolean;
}

/** The listening sockets. One whose address stays the same is kept across reloads, with its queue. */
export class ListenerSet {
  listeners: BoundListener[] = [];
  /** Sockets have been bound or given up since the workers were last told. */
  isAhead = false;
  private readonly platform: Platform;
  /** By the key of the binding that was asked for. */
  private bound = new Map<string, BoundSocket>();
  /** The keys of the live configuration. Those that are not bound wait for their address. */
  private wanted = new Set<string>();
  /** These have lost their interface, and close once no worker uses them. */
  private retired: BoundSocket[] = [];

  constructor(platform: Platform) {
    this.platform = platform;
  }

  /**
   * Throws a UserError, having changed nothing, if an address can neither be bound nor waited for.
   * Commit once no worker uses the old sockets any longer.
   */
  async prepare(config: Config): Promise<Change & { listeners: BoundListener[] }> {
    const { platform } = this;
    const next = new Map<string, BoundSocket>();
    const listeners: BoundListener[] = [];
    const keys = new Set(config.listeners.flatMap(bindingsOf).map(keyOfBinding));
    const leaving = [...this.bound].filter(([key]) => !keys.has(key)).map(([, bound]) => bound);
    const rollBack = (): void => {
      for (const [key, { socket, address }] of next)
        if (!this.bound.has(key)) platform.closeListener(socket, address);
    };

    try {
      for (const listener of config.listeners) {
        const own: BoundListener = { ...listener, udp: isUdp(listener), sockets: [], fellBack: false };
        for (const binding of bindingsOf(listener)) {
          const key = keyOfBinding(binding);
          let bound = this.bound.get(key);
          // What already waits is left to `bindLate`, so that its troubles cannot hold up other changes.
          if (!bound && !this.wanted.has(key))
            bound = await this.bind(listener.name, binding, leaving, config.implicitListeners);
          if (!bound) continue;
          next.set(key, bound);
          own.sockets.push(bound.socket);
          if (bound.fellBack) Object.assign(own, { address: bound.address, fellBack: true });
        }
        listeners.push(own);
      }
    } catch (error) {
      rollBack();
      throw error;
    }

    const commit = (): void => {
      for (const { socket, address } of [...leaving, ...this.retired.splice(0)])
        platform.closeListener(socket, address);
      for (const listener of listeners) {
        const defers = clientSpeaksFirst(listener, config);
        for (const socket of listener.sockets) platform.deferAccept?.(socket, defers);
      }
      this.bound = next;
      this.wanted = keys;
      this.isAhead = false;
      this.listeners = listeners;
    };
    return { listeners, commit, rollBack };
  }

  /** What these bind is served from the next commit on. */
  listUnbound(): Unbound[] {
    return this.listeners.flatMap((listener): Unbound[] => {
      const { name, address, sockets } = listener;
      if (!mayBeAbsent(address)) return [];
      const isComplete = sockets.length > (address.lastPort ?? address.port) - address.port;
      if (isComplete && !this.platform.hasLostInterface(listener)) return [];
      return [{ kind: "listener", name, address, bind: () => this.bindLate(listener) }];
    });
  }

  close(which: (binding: Binding) => boolean = () => true): void {
    for (const [key, bound] of this.bound) {
      if (!which(bound)) continue;
      this.platform.closeListener(bound.socket, bound.address);
      this.bound.delete(key);
    }
    this.listeners = this.listeners.filter((listener) => !which(listener));
  }

  private async bindLate(listener: Listener): Promise<void> {
    const bindings = bindingsOf(listener);
    for (const binding of bindings) {
      const key = keyOfBinding(binding);
      const bound = this.bound.get(key);
      if (!bound || !this.platform.hasLostInterface(binding)) continue;
      this.bound.delete(key);
      this.retired.push(bound);
      this.isAhead = true;
    }
    for (const binding of bindings) {
      const key = keyOfBinding(binding);
      if (this.bound.has(key)) continue;
      const bound = await this.bind(listener.name, binding, [], false);
      if (!bound) return;
      this.bound.set(key, bound);
      this.isAhead = true;
    }
  }

  /** Undefined if it has to wait for its address. */
  private async bind(
    name: string,
    binding: Binding,
    leaving: readonly BoundSocket[],
    mayFallBack: boolean,
  ): Promise<BoundSocket | undefined> {
    const { address } = binding;
    const inTheWay = leaving.filter(
      (old) =>
        old.address.kind === "ip" &&
        address.kind === "ip" &&
        old.address.port === address.port &&
        old.udp === binding.udp,
    );
    const fallback = mayFallBack &&
      address.kind === "ip" && { ...binding, address: { ...address, port: FALLBACK_PORT } };
    // A router that has fallen back stays there across an upgrade, whatever the new binary is permitted.
    const hasFallenBack = fallback && this.platform.succession?.isInherited(fallback);
    const socket = hasFallenBack ? -EACCES : await this.platform.listen(binding, inTheWay);
    if (fallback && socket === -EACCES) {
      const bound = await this.bind(name, fallback, leaving, false);
      return bound && { ...bound, fellBack: true };
    }
    if (socket < 0 && mayWait(this.platform, address, socket)) return undefined;
    if (socket < 0) throw bindError(`listener ${name}`, address, socket);
    return { ...binding, socket, fellBack: false };
  }
}

function isUdp({ protocol }: Listener): boolean {
  return protocol === "quic";
}

function bindingsOf(listener: Listener): Binding[] {
  const { ipv6Only, reusePort, ownerOnly } = listener;
  const udp = isUdp(listener);
  return eachPort(listener.address).map((address) => ({ address, ipv6Only, reusePort, ownerOnly, udp }));
}

/** Whether a silent client could only be refused, so that nothing is lost by hearing of it late. */
function clientSpeaksFirst({ name, protocol }: Listener, { routes }: Config): boolean {
  if (protocol === "tcp") return false;
  return !routes.some(
    (route) => route.enabled && route.match.kind === "default" && route.listeners.includes(name),
  );
}
