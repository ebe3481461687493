// The path between a site and its router, as a TCP proxy that a test can make misbehave.
import { connect, type Socket } from "node:net";
import { BASE_SPARES } from "../../src/model/constants.ts";
import { startServer } from "./backends.ts";
import { until } from "./until.ts";

/** One connection that the site has opened. */
class Crossing {
  /** What the site has sent, and what the router has, whether or not it was passed on. */
  readonly sent = { up: [] as Buffer[], down: [] as Buffer[] };
  /** While a direction is held, what comes for it is kept back, including its end. */
  readonly #held: { up?: (() => void)[]; down?: (() => void)[] } = {};
  /** Changes each piece before it is passed on. */
  alter?: (bytes: Buffer, direction: "up" | "down") => Buffer;
  isOpen = true;

  constructor(
    readonly site: Socket,
    readonly router: Socket,
  ) {
    this.#forward(site, router, "up");
    this.#forward(router, site, "down");
    site.on("close", () => (this.isOpen = false));
  }

  get kind() {
    return /(link|spare)\.[\da-f]{16}\./.exec(this.sent.up[0]?.toString("latin1") ?? "")?.[1];
  }

  hold(...directions: ("up" | "down")[]) {
    for (const direction of directions) this.#held[direction] ??= [];
  }

  release() {
    const steps = [...(this.#held.up ?? []), ...(this.#held.down ?? [])];
    this.#held.up = this.#held.down = undefined;
    for (const step of steps) step();
  }

  reset() {
    for (const socket of [this.site, this.router]) if (!socket.destroyed) socket.resetAndDestroy();
  }

  #forward(from: Socket, to: Socket, direction: "up" | "down") {
    const pass = (step: () => void) => this.#held[direction]?.push(step) ?? step();
    from.setNoDelay().on("data", (bytes: Buffer) => {
      this.sent[direction].push(bytes);
      pass(() => to.write(this.alter?.(bytes, direction) ?? bytes));
    });
    from.on("end", () => pass(() => to.end()));
    from.on("error", () => pass(() => to.destroyed || to.resetAndDestroy()));
  }
}

export async function startPath(routerPort: number) {
  const crossings: Crossing[] = [];
  const hooks: { onCrossing?: (crossing: Crossing) => void } = {};
  const server = await startServer((socket) => {
    const crossing = new Crossing(
      socket,
      connect({ host: "127.0.0.1", port: routerPort, allowHalfOpen: true }),
    );
    crossings.push(crossing);
    hooks.onCrossing?.(crossing);
  });
  const open = (kind: string) => crossings.filter((crossing) => crossing.isOpen && crossing.kind === kind);
  const idleSpares = () => open("spare").filter(({ sent }) => sent.down.length === 0);
  /** Holds one direction of every spare, now and later, from after its hello. */
  const holdSpares = (direction: "up" | "down") => {
    for (const spare of idleSpares()) spare.hold(direction);
    hooks.onCrossing = (crossing) => crossing.site.once("data", () => crossing.hold(direction));
  };
  return {
    ...server,
    crossings,
    holdOrders: () => holdSpares("down"),
    holdReplies: () => holdSpares("up"),
    hooks,
    links: () => open("link"),
    idleSpares,
    /** Resolves to the idle spares, once there is a whole pool of them. */
    fullPool: () => until("a full pool", () => idleSpares().length >= BASE_SPARES && idleSpares()),
  };
}
