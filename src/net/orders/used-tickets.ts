import { allocateLockedArray, LockedArray } from "../../routing/locked-array.ts";

/** A spare may be overtaken by this many later ones. */
const SPARE_WINDOW = 2048;
/** An older link's ticket passes again, but wins only a TLS handshake that it cannot finish. */
const RECENT_LINKS = 256;

export function allocateUsedTickets(): SharedArrayBuffer {
  return allocateLockedArray(2 * SPARE_WINDOW + RECENT_LINKS);
}

/** Lets each of a site's tickets be used once, whichever worker it comes to. */
export class UsedTickets {
  private readonly memory: LockedArray;
  /** These two hold the latest ticket for each remainder of a spare's serial. */
  private readonly sessions: Float64Array;
  private readonly serials: Float64Array;
  /** The newest comes first. */
  private readonly links: Float64Array;

  constructor(memory: SharedArrayBuffer) {
    this.memory = new LockedArray(memory);
    this.sessions = this.memory.values.subarray(0, SPARE_WINDOW);
    this.serials = this.memory.values.subarray(SPARE_WINDOW, 2 * SPARE_WINDOW);
    this.links = this.memory.values.subarray(2 * SPARE_WINDOW);
  }

  /** Returns false if the ticket has been used before. */
  claimSpare(session: number, serial: number): boolean {
    const at = serial % SPARE_WINDOW;
    this.memory.lock();
    const lastSession = this.sessions[at] as number;
    const isNew = session > lastSession || (session === lastSession && serial > (this.serials[at] as number));
    if (isNew) [this.sessions[at], this.serials[at]] = [session, serial];
    this.memory.unlock();
    return isNew;
  }

  /** Returns false if the ticket has been used lately. */
  claimLink(serial: number): boolean {
    this.memory.lock();
    const isNew = !this.links.includes(serial);
    if (isNew) {
      this.links.copyWithin(1, 0);
      this.links[0] = serial;
    }
    this.memory.unlock();
    return isNew;
  }
}
