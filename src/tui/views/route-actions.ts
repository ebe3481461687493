import type { Subject } from "../../config/edit/edit.ts";
import type { RouteRow } from "../../control/messages.ts";
import type { Binding } from "../bindings.ts";
import { confirm } from "../dialogs/choice.ts";
import { addRoute, editRoute } from "../forms/route-form.ts";
import { saveEdit } from "../forms/save.ts";
import type { Ui } from "../ui.ts";
import { onRow } from "./list-view.ts";

export function addRouteBinding(ui: Ui): Binding {
  return { keys: ["a"], hint: "add", help: "Add a route", changes: true, run: () => addRoute(ui) };
}

export function routeActions(ui: Ui, route: RouteRow | undefined): Binding[] {
  const hint = route?.enabled ? "disable" : "enable";
  return [
    onRow(route, { keys: ["e"], hint: "edit", help: "Edit the route", changes: true }, ({ key }) =>
      editRoute(ui, key),
    ),
    onRow(
      route,
      { keys: ["d", "delete"], hint: "delete", help: "Delete the route", changes: true },
      ({ key }) => askToDelete(ui, { kind: "route", name: key }),
    ),
    onRow(route, { keys: ["x"], hint, help: "Disable or enable it", changes: true }, (row) =>
      toggle(ui, row),
    ),
  ];
}

export async function askToDelete(ui: Ui, subject: Subject): Promise<void> {
  const expected = await ui.call("fields", subject);
  confirm(
    ui,
    `Delete ${subject.kind}`,
    `Delete ${subject.name} from the file? Its open connections carry on.`,
    () => saveEdit(ui, { op: "remove", subject, expected }, "Deleted"),
  );
}

async function toggle(ui: Ui, { key, enabled }: RouteRow): Promise<void> {
  const subject: Subject = { kind: "route", name: key };
  const expected = await ui.call("fields", subject);
  const { enabled: _, ...rest } = expected;
  const fields = enabled ? { ...rest, enabled: false } : rest;
  await saveEdit(ui, { op: "change", subject, fields, expected }, enabled ? "Disabled" : "Enabled");
}
