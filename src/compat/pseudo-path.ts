// A router is identified by its file's path. A router without a file has a pseudo-path, which -c accepts too.

export function sniRouterPseudoPath({ SNI_DEFAULT, SNI_LISTEN_PORT }: NodeJS.ProcessEnv): string | undefined {
  return SNI_DEFAULT ? `sni-router:${Number(SNI_LISTEN_PORT) || 443}` : undefined;
}

export function ameshkovPseudoPath(address: string, port: string): string {
  return `ameshkov:${address}:${port}`;
}

export function isPseudoPath(text: string): boolean {
  return /^(?:sni-router|ameshkov):[^/]+$/.test(text);
}
