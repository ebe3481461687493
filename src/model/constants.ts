export const HTTPS_PORT = 443;
export const DNS_PORT = 53;
export const MAX_WORKERS = 64;
export const SYSLOG_SOCKET = "/dev/log";
