import type { Hit, Status } from "../../control/messages.ts";
import { box, centered, inside } from "../draw/layout.ts";
import { type Line, type Size, span, wrap } from "../draw/line.ts";

/** The first screen of a router that has no routes. */
export function drawWelcome(status: Status, editable: boolean, hits: Hit[], size: Size): Line[] {
  const room = inside(size);
  const addresses = status.listeners.map(({ address, fell_back }) =>
    fell_back ? `${address} (port 443 was not permitted)` : address,
  );
  const asked = hits.find(({ name }) => name !== null)?.name;
  const lines = [
    [span("No routes yet", "bold")],
    ...wrap("A route sends a name to a backend.", room.width),
    [],
    ...(editable ? [[span("Press "), span(" a ", "selected"), span(" to add the first one.")], []] : []),
    ...wrap(`Listening on ${addresses.join(", ")}`, room.width, "dim"),
    ...wrap(`Routes are kept in ${status.file}`, room.width, "dim"),
    ...(asked ? wrap(`A client has asked for ${asked}. 5 lists such names.`, room.width) : []),
  ];
  return box({ title: [] }, centered(lines, room), size);
}
