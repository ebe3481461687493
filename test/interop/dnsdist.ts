// PowerDNS's dnsdist on loopback, which serves a plain name server's records over DoH, DoT and DNSCrypt.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { makeCertificate } from "../support/certificates.ts";
import { freePort } from "../support/ports.ts";
import { makeTempDir } from "../support/scenario.ts";
import { stamp } from "../support/stamps.ts";
import { serve } from "./servers.ts";

const PROVIDER = "2.dnscrypt-cert.dns.test";

export interface DnsCryptCertificate {
  /** 1 is XSalsa20, and 2 is XChaCha20. */
  version?: 1 | 2;
  serial?: number;
  /** Seconds from now. */
  from?: number;
  until?: number;
}

/**
 * `backend` is the name server's address. The TLS certificate is for dns.test, and is trusted by
 * NODE_EXTRA_CA_CERTS=certPath. DoH is at /dns-query on `ports.https`, and without TLS on `ports.http`.
 */
export async function startDnsdist(
  backend: string,
  certificates: DnsCryptCertificate[] = [{}],
  { key, cert } = makeCertificate(["dns.test"]),
) {
  const dir = makeTempDir();
  writeFileSync(join(dir, "key.pem"), key);
  writeFileSync(join(dir, "cert.pem"), cert);
  const ports = {
    plain: await freePort(),
    http: await freePort(),
    https: await freePort(),
    tls: await freePort(),
    dnscrypt: await freePort(),
  };
  const launch = (offered: DnsCryptCertificate[]) => {
    const now = Math.floor(Date.now() / 1000);
    const generate = offered.map(
      ({ version = 2, serial = 1, from = -60, until = 3600 }, n) =>
        `generateDNSCryptCertificate("provider.key", "${n}.cert", "${n}.key", ${serial}, ${now + from}, ${now + until},
          DNSCryptExchangeVersion.VERSION${version})`,
    );
    const files = (extension: string) => `{${offered.map((_, n) => `"${n}.${extension}"`)}}`;
    writeFileSync(
      join(dir, "dnsdist.conf"),
      `setSecurityPollSuffix("")
      setMaxTCPClientThreads(1)
      setLocal("127.0.0.1:${ports.plain}")
      newServer({ address = "${backend}" }):setUp()
      addDOHLocal("127.0.0.1:${ports.http}", nil, nil, "/dns-query")
      addDOHLocal("127.0.0.1:${ports.https}", "cert.pem", "key.pem", "/dns-query")
      addTLSLocal("127.0.0.1:${ports.tls}", "cert.pem", "key.pem")
      if not io.open("provider.key") then generateDNSCryptProviderKeys("provider.pub", "provider.key") end
      ${generate.join("\n")}
      addDNSCryptBind("127.0.0.1:${ports.dnscrypt}", "${PROVIDER}", ${files("cert")}, ${files("key")})`,
    );
    return serve(["dnsdist", "--supervised", "--disable-syslog", "-C", "dnsdist.conf"], dir, ports.dnscrypt);
  };
  let dnsdist = await launch(certificates);
  const providerKey = readFileSync(join(dir, "provider.pub"));
  return {
    ports,
    cert,
    certPath: join(dir, "cert.pem"),
    keyPath: join(dir, "key.pem"),
    dnscryptStamp: ({ port = ports.dnscrypt, publicKey = providerKey as Buffer } = {}) =>
      stamp("dnscrypt", { address: `127.0.0.1:${port}`, publicKey, name: PROVIDER }),
    /** Starts again with the same provider key, and with DNSCrypt certificates for new keys. */
    async restart(offered = certificates) {
      await dnsdist.stop();
      dnsdist = await launch(offered);
    },
  };
}
