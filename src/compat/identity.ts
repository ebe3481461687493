// A router without a file goes by its tool and where it listens, which -c takes in place of a path.

/** Undefined if the environment is not sni-router's. */
export function sniRouterIdentity({ SNI_DEFAULT, SNI_LISTEN_PORT }: NodeJS.ProcessEnv): string | undefined {
  return SNI_DEFAULT ? `sni-router:${Number(SNI_LISTEN_PORT) || 443}` : undefined;
}

export function ameshkovIdentity(address: string, port: string): string {
  return `ameshkov:${address}:${port}`;
}

export function isIdentity(text: string): boolean {
  return /^(?:sni-router|ameshkov):[^/]+$/.test(text);
}
