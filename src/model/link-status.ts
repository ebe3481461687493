/** How the link between a site and a router is doing. The control API shows these fields by these names. */
export interface LinkStatus {
  /** The name of the other end in this end's file. */
  name: string;
  /** While one end is `upgrading`, new clients wait for the link to come back. */
  state: "up" | "down" | "upgrading";
  /** When the state began, in epoch milliseconds. */
  since: number;
  /** The other end's address. At a router it is the last one seen, and null if the site has never come. */
  address: string | null;
  round_trip_ms: number | null;
  /** Why the link is down. */
  reason: string | null;
  /** A fault that does not bring the link down, such as a second machine with the same token. */
  warning: string | null;
  /** What the site may dial. A router knows this once the site has come. */
  allow: string[];
  /** How often the link has come up. */
  links: number;
}
