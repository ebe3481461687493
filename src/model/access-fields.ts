/** What the template of an access line can show. */
export const ACCESS_FIELDS = [
  "time",
  "local_time",
  "listener",
  "client",
  "local",
  "name",
  "alpn",
  "route",
  "backend",
  "bytes_up",
  "bytes_sent",
  "bytes_down",
  "seconds",
  "reason",
  "detail",
] as const;

export type AccessField = (typeof ACCESS_FIELDS)[number];

/** `{field}`, or `{field|what stands for an absent one}`. */
export const PLACEHOLDER = /\{(\w*)(?:\|([^}]*))?\}/g;
