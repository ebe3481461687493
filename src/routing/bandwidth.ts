import { Pattern } from "../address/pattern.ts";
import type { Config, Route } from "../model/config.ts";

type BandwidthSettings = Pick<Config, "limits" | "namesAsSent">;

export interface Bandwidth {
  /** Bytes a second. */
  rate: number;
  /** All connections share the rate. Otherwise each direction of each connection has it in full. */
  shared: boolean;
}

export interface NameRule {
  pattern: Pattern;
  bandwidth: number;
}

export function compileNameRules({ limits, namesAsSent }: BandwidthSettings): NameRule[] {
  return limits.names.flatMap(({ globs, bandwidth }) =>
    globs.map((glob) => ({ pattern: new Pattern("glob", glob, namesAsSent), bandwidth })),
  );
}

/** Returns the route's bandwidth, else the name's, else the overall one. Null means no limit. */
export function findBandwidth(
  config: BandwidthSettings,
  route: Pick<Route, "bandwidth"> | undefined,
  name: string | undefined,
  nameRules = compileNameRules(config),
): Bandwidth | null {
  let own = route?.bandwidth;
  if (name !== undefined && nameRules.length > 0)
    own ??= nameRules.find(({ pattern }) => pattern.test(name))?.bandwidth;
  const rate = own ?? config.limits.bandwidth;
  return rate === undefined ? null : { rate, shared: own === undefined };
}
