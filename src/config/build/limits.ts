import type { Limits } from "../../model/config.ts";
import type { FileKeys } from "../../model/schema/file.ts";
import type { Scope } from "./scope.ts";

export function buildLimits(keys: NonNullable<FileKeys["limits"]>, scope: Scope): Limits {
  return {
    connections: keys.connections,
    connectionsPerClient: keys.connections_per_client,
    newConnectionsPerClient: keys.new_connections_per_client,
    bandwidth: keys.bandwidth,
    names: (keys.names ?? []).flatMap(({ glob, bandwidth }, index) => {
      if (glob && bandwidth) return { globs: glob.map(({ source }) => source), bandwidth };
      scope
        .at("names", index)
        .error(
          "this limit needs both glob and bandwidth",
          'Write { glob: "*.example.com", bandwidth: 1MB }.',
        );
      return [];
    }),
  };
}
