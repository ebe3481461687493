import { zoneOf } from "../../address/zone.ts";
import { type Binding, keyOfBinding } from "./platform.ts";

/** Remembers the interface index of each link-local socket. A recreated interface, such as a VPN's, gets a new one. */
export class BoundInterfaces {
  private readonly indexes = new Map<string, number | undefined>();

  constructor(private readonly indexOf: (zone: string) => number | undefined) {}

  record(binding: Binding, readIndex = this.indexOf): void {
    const zone = zoneOfBinding(binding);
    if (zone !== undefined) this.indexes.set(keyOfBinding(binding), readIndex(zone));
  }

  /** Whether the binding's zone now has a different index, so that its socket must be bound again. */
  hasChanged(binding: Binding): boolean {
    const zone = zoneOfBinding(binding);
    if (zone === undefined) return false;
    const [recorded, current] = [this.indexes.get(keyOfBinding(binding)), this.indexOf(zone)];
    return recorded !== undefined && current !== undefined && recorded !== current;
  }
}

function zoneOfBinding({ address }: Binding): string | undefined {
  return address.kind === "ip" ? zoneOf(address.ip) : undefined;
}
