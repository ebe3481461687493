export const HTTPS_PORT = 443;
export const DNS_PORT = 53;
export const MAX_WORKERS = 64;
export const SYSLOG_SOCKET = "/dev/log";
export const SITE_PREFIX = "site:";
export const MAX_SITES = 256;
/** How many routers one site may join. */
export const MAX_ROUTERS = 16;
/** The file beside the YAML file that holds the private key by which sites know the router. */
export const ROUTER_KEY_FILE = "sni-edge-router.key";
/** A site keeps this many spare connections open to each router, and more while it is busy. */
export const BASE_SPARES = 16;
/** A site renews each spare before it is this old, so that a NAT does not forget it. */
export const MAX_SPARE_AGE_MS = 60_000;
/** An order to dial is valid for `timeouts.connect`, but for at most this long. */
export const MAX_ORDER_LIFE_MS = 30_000;
