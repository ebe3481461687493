/** `ttl` is the milliseconds for which it stays valid. */
export type Resolution = { ips: string[]; ttl: number } | { error: string; ttl: number };

export interface ResolveOptions {
  /** A client chose the name. It is taken as absolute, and no thread is spent on it. */
  requested?: boolean;
  /** A dial to every address of the last answer has failed, so that answer is not trusted. */
  again?: boolean;
}
