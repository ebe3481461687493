/** The result of resolving a host name. It stays valid for `ttl` milliseconds. */
export type Resolution = { ips: string[]; ttl: number } | { error: string; ttl: number };

export interface ResolveOptions {
  /** A client chose the name. It is taken as absolute, and is not given to the system's blocking resolver. */
  requested?: boolean;
  /** A dial to every address of the last answer has failed, so that answer is not trusted. */
  again?: boolean;
}
