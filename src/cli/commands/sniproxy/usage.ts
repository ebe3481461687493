export const SNIPROXY_FLAGS = `As dlundquist/sniproxy:
  -c FILE                       the configuration (default: /etc/sniproxy.conf)
  -f                            stay in the foreground, and write no pidfile
  -n N                          the limit on open descriptors (default: 65536)
  -V                            print the version

As ameshkov/sniproxy (rules can be repeated):
  --tls-address IP, --tls-port PORT     default: 0.0.0.0, 443
  --http-address IP, --http-port PORT   default: 0.0.0.0, 80
  --dns-address IP, --dns-port PORT     default: 0.0.0.0, 53
  --dns-upstream SERVER         takes queries that are not redirected (default: 8.8.8.8)
  --dns-redirect-ipv4-to IP     the answer to redirected A queries
  --dns-redirect-ipv6-to IP     the answer to redirected AAAA queries
  --dns-redirect-rule PATTERN   names to redirect (default: *)
  --dns-drop-rule PATTERN       names to leave unanswered
  --block-rule PATTERN          names whose connections are closed
  --drop-rule PATTERN           names whose connections are held for 3 minutes
  --forward-proxy URL           a socks5://, http:// or https:// proxy
  --forward-rule PATTERN        names that use the proxy (default: all)
  --bandwidth-rate RATE         bytes a second, for all connections together
  --bandwidth-rule PATTERN:RATE bytes a second, for each such connection
  --output FILE                 where to log (default: stderr)
  --verbose                     log more
  --version                     print the version

Examples:
  sni-edge sniproxy -f -c /etc/sniproxy.conf
  sni-edge sniproxy --dns-redirect-ipv4-to 192.168.1.2 --block-rule '*.example.com'`;

export const SNIPROXY_USAGE = `Usage: sni-edge sniproxy [flags]

Runs the set-up of either sniproxy as it is. So does the binary when it is named sniproxy.

${SNIPROXY_FLAGS}`;
