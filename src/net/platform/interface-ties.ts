import { zoneOf } from "../../address/zone.ts";
import { type Binding, keyOfBinding } from "./platform.ts";

/** A link-local socket is tied to its interface's number. One that is made again, as a VPN's is, gets another. */
export class InterfaceTies {
  private readonly tied = new Map<string, number | undefined>();
  private readonly indexOf: (zone: string) => number | undefined;

  constructor(indexOf: (zone: string) => number | undefined) {
    this.indexOf = indexOf;
  }

  /** Call it for each new socket. Without `readIndex`, it is taken to be on the interface as that is now. */
  note(binding: Binding, readIndex = this.indexOf): void {
    const zone = zoneOfBinding(binding);
    if (zone !== undefined) this.tied.set(keyOfBinding(binding), readIndex(zone));
  }

  /** Whether the zone now names another interface than that of the binding's socket. */
  isBroken(binding: Binding): boolean {
    const zone = zoneOfBinding(binding);
    if (zone === undefined) return false;
    const [then, now] = [this.tied.get(keyOfBinding(binding)), this.indexOf(zone)];
    return then !== undefined && now !== undefined && then !== now;
  }
}

function zoneOfBinding({ address }: Binding): string | undefined {
  return address.kind === "ip" ? zoneOf(address.ip) : undefined;
}
