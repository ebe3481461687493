/** The kinds of reason for which a link can be down. */
export type LinkCause =
  | "not_yet_linked"
  /** The site cannot resolve or reach the router. */
  | "unreachable"
  /** The router does not know the site. */
  | "refused"
  /** What answers the site has another key than the router. */
  | "untrusted"
  | "silent"
  | "closed"
  /** Another machine with the same token has the link. */
  | "replaced"
  /** One end has stopped, or has taken the other out of its file. */
  | "left";

export interface LinkLoss {
  cause: LinkCause;
  reason: string;
}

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
  /** These two say why the link is down, as one word and as a clause. */
  cause: LinkCause | null;
  reason: string | null;
  /** A fault that does not bring the link down, such as a second machine with the same token. */
  warning: string | null;
  /** What the site may dial. A router knows this once the site has come. */
  allow: string[];
  /** How often the link has come up. */
  links: number;
}
