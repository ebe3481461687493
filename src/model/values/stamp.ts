// Checks the fields of a DNS stamp, and turns them into an upstream.
import { joinHostPort } from "../../address/socket-address.ts";
import {
  DEFAULT_DOH_PATH,
  type DnsCryptProvider,
  type DnsUpstream,
  type StampOptions,
  UPSTREAM_PORTS,
} from "../dns-upstream.ts";
import { readIp, readNameserver, splitHostPort } from "./address.ts";
import { readHostname } from "./host.ts";
import { decodeStamp, STAMP_FIX, type StampFields } from "./stamp-fields.ts";
import { catchValueError, ValueError } from "./value-error.ts";

const KEY_LENGTH = 32;
const HASH_LENGTH = 32;

const CURVE_PRIME = 2n ** 255n - 19n;
const ORDER_8_Y = 0x05fc536d880238b13933c6d305acdfd5f098eff289f4c345b027b2c28f95e826n;
/** The y coordinates of Ed25519's points of small order. Anyone can forge a signature for such a key. */
const SMALL_ORDER_Y = [0n, 1n, CURVE_PRIME - 1n, ORDER_8_Y, CURVE_PRIME - ORDER_8_Y];

export function readStamp(text: string): DnsUpstream {
  const fields = decodeStamp(text);
  const { transport } = fields;
  const { ip, port: addressPort = UPSTREAM_PORTS[transport] } = readStampAddress(fields.address);
  if (transport === "udp" || transport === "dnscrypt") {
    if (ip === undefined) throw new ValueError("the stamp has no address", STAMP_FIX);
    const server = { host: ip, port: addressPort };
    return transport === "udp"
      ? { transport, ...server }
      : { transport, ...server, provider: readProvider(fields) };
  }
  // If both have a port, the host's wins, as it does in dnscrypt-proxy and dnsproxy.
  const { host, port = addressPort } = readField("host name is not a name with an optional port", () => {
    const written = splitHostPort(fields.name);
    return { ...written, host: readHostname(written.host) };
  });
  const options = { ip, ...readOptions(fields) };
  if (transport !== "https") return { transport, host, port, ...options };
  return { transport, url: readUrl(joinHostPort(host, port), fields.path), ...options };
}

/** The IP, the port or both may be missing. */
export function readStampAddress(address: string): { ip?: string; port?: number } {
  return readField("address is not an IP address with an optional port", () => {
    const { host, port } = splitHostPort(address);
    return { ip: host === "" ? undefined : readIp(host), port };
  });
}

function readProvider({ name, publicKey }: StampFields): DnsCryptProvider {
  if (publicKey.length !== KEY_LENGTH)
    throw new ValueError(
      `the stamp's provider key has ${publicKey.length} bytes, not ${KEY_LENGTH}`,
      STAMP_FIX,
    );
  // A key is the y coordinate in little-endian order, with the sign of x in the top bit.
  const y = BigInt.asUintN(255, BigInt(`0x${Buffer.from(publicKey).reverse().toString("hex")}`));
  if (SMALL_ORDER_Y.includes(y % CURVE_PRIME))
    throw new ValueError("the stamp's provider key is weak: anyone could sign with it", STAMP_FIX);
  return {
    name: readField("provider name is not a DNS name", () => readHostname(name)),
    publicKey: publicKey.toString("hex"),
  };
}

function readOptions({ hashes, bootstrap }: StampFields): StampOptions {
  const misfit = hashes.find((hash) => hash.length !== HASH_LENGTH);
  if (misfit)
    throw new ValueError(
      `the stamp has a certificate hash of ${misfit.length} bytes, not ${HASH_LENGTH}`,
      STAMP_FIX,
    );
  const servers = readField("bootstrap addresses are not all IP addresses", () =>
    bootstrap.map(readNameserver),
  );
  return {
    certificateHashes: hashes.length > 0 ? hashes.map((hash) => hash.toString("hex")) : undefined,
    bootstrap: servers.length > 0 ? servers : undefined,
  };
}

function readUrl(authority: string, path: string): string {
  if (path !== "" && !path.startsWith("/"))
    throw new ValueError("the stamp's path does not start with /", STAMP_FIX);
  const url = `https://${authority}${path || DEFAULT_DOH_PATH}`;
  if (!URL.canParse(url)) throw new ValueError("the stamp's host name cannot be used in a URL", STAMP_FIX);
  return new URL(url).href;
}

/** Replaces a reader's error, which quotes its input, and advises edits that cannot be made to a stamp. */
function readField<T>(complaint: string, read: () => T): T {
  const value = catchValueError(read);
  if (value instanceof ValueError) throw new ValueError(`the stamp's ${complaint}`, STAMP_FIX);
  return value;
}
