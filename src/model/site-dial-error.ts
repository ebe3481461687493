import type { Refusal } from "./close-reason.ts";

/**
 * A dial through a site has failed. The refusal is `site_unavailable` if the site is away, `destination_denied` if it
 * does not allow the backend, and otherwise `dns_failed`, `connect_failed`, `loop` or `overloaded`.
 */
export class SiteDialError extends Error {
  constructor(
    readonly refusal: Refusal,
    message: string,
  ) {
    super(message);
  }
}
