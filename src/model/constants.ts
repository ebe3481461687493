export const HTTPS_PORT = 443;
export const DNS_PORT = 53;
export const MAX_WORKERS = 64;
export const SYSLOG_SOCKET = "/dev/log";
export const MAX_SITES = 256;
/** How many routers one site may join. */
export const MAX_ROUTERS = 16;
/** The file beside the YAML file that holds the private key by which sites know the router. */
export const ROUTER_KEY_FILE = "sni-edge-router.key";
