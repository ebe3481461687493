// The two ends of a site's link. The router's file lists its sites, and the site's file the routers that it has joined.
import { readAllowedBackend, readKeyFingerprint, readRouterAddress } from "../values/site.ts";
import { type KeyTable, section } from "./section.ts";
import { list, scalar } from "./value-type.ts";

const fingerprint = scalar(readKeyFingerprint);
const routerAddress = scalar(readRouterAddress);

export const siteSchema = section({
  key: { type: fingerprint, hasBuilder: true, help: "The fingerprint of the site's public key." },
  address: { type: routerAddress, help: "The address of this router that the site was given." },
} satisfies KeyTable);

export const joinedRouterSchema = section({
  address: { type: routerAddress, hasBuilder: true, help: "The router's tls listener, as host:port." },
  key: { type: fingerprint, hasBuilder: true, help: "The fingerprint of the router's public key." },
  key_file: { type: scalar(String), hasBuilder: true, help: "The file that holds this site's private key." },
  allow: {
    type: list(scalar(readAllowedBackend)),
    hasBuilder: true,
    help: "The addresses, ranges and names that the router may have dialled, with or without a port.",
  },
} satisfies KeyTable);
