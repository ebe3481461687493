/** The fields that an access log template can show. */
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
  "site",
  "bytes_up",
  "bytes_sent",
  "bytes_down",
  "seconds",
  "reason",
  "detail",
] as const;

export type AccessField = (typeof ACCESS_FIELDS)[number];

/** Matches `{field}`, or `{field|text to show if the field has no value}`. */
export const ACCESS_PLACEHOLDER = /\{(\w*)(?:\|([^}]*))?\}/g;
