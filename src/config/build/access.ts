import type { AccessRules } from "../../model/config.ts";
import type { Scope } from "./scope.ts";

/** Returns undefined if the rules restrict nobody. */
export function buildAccess({ allow, deny }: Partial<AccessRules>, scope: Scope): AccessRules | undefined {
  if (allow?.length === 0)
    scope.at("allow").warn("an empty allow list admits everyone", "List the clients to admit, or remove it.");
  return allow?.length || deny?.length ? { allow: allow ?? [], deny: deny ?? [] } : undefined;
}
