import { MAX_PORT, readPort, refuseZone } from "../values/address.ts";
import { readHostname } from "../values/host.ts";
import { choice, duration, integer, matching } from "./scalars.ts";
import { type KeyTable, section } from "./section.ts";
import { scalar } from "./value-type.ts";

const probeCount = integer(1, 100);

export const healthSchema = section({
  interval: { type: duration, default: "2s", label: "Probe interval", help: "The time between probes." },
  timeout: { type: duration, default: "2s", label: "Probe timeout", help: "How long a probe may take." },
  fall: { type: probeCount, default: 3, label: "Down after", help: "Failed probes in a row." },
  rise: { type: probeCount, default: 2, label: "Up after", help: "Good probes in a row." },
  port: {
    type: scalar(readPort, { type: "integer", minimum: 1, maximum: MAX_PORT }),
    ifUnset: "the backend's",
    label: "Probe port",
    help: "Another port to probe.",
  },
  path: {
    type: matching(
      /^\/[!-~]{0,2000}$/,
      "a request path",
      "Start it with /, and percent-encode spaces and non-ASCII letters.",
    ),
    hasBuilder: true,
    ifUnset: "no request",
    label: "Probe path",
    help: "A path to request, such as /healthz.",
  },
  scheme: {
    type: choice("http", "https"),
    hasBuilder: true,
    ifUnset: "automatic",
    label: "Probe scheme",
    help: "How the path is requested.",
  },
  host: {
    type: scalar((text) => refuseZone(readHostname(text))),
    hasBuilder: true,
    ifUnset: "the route's",
    label: "Probe host",
    help: "The name that the request is for.",
  },
} satisfies KeyTable);
