import type { RouteRow } from "../../control/messages.ts";
import { RouteForm } from "../forms/route-form.tsx";
import { useEdits, useRouter, useUi } from "../hooks/index.ts";
import { type Action, DELETE, type Select } from "../keys/action.ts";

/** The keys that edit, delete and disable the selected route. */
export function useRouteActions(): Action<RouteRow>[] {
  const { call } = useRouter();
  const { openDialog } = useUi();
  const { save, askToDelete } = useEdits();

  async function toggle({ key, enabled }: RouteRow): Promise<void> {
    const subject = { kind: "route", name: key } as const;
    const expected = await call("fields", subject);
    const { enabled: _, ...rest } = expected;
    const fields = enabled ? { ...rest, enabled: false } : rest;
    await save({ op: "change", subject, fields, expected }, enabled ? "Disabled" : "Enabled");
  }

  async function edit({ key: name }: RouteRow, select: Select): Promise<void> {
    const original = await call("fields", { kind: "route", name });
    openDialog(<RouteForm name={name} original={original} onSaved={select} />);
  }
  const remove = ({ key: name }: RouteRow): Promise<void> => askToDelete({ kind: "route", name });
  const hint = ({ enabled }: RouteRow): string => (enabled ? "disable" : "enable");

  return [
    { keys: ["e"], hint: "edit", help: "Edit the route", changes: true, onRow: edit },
    { keys: DELETE, hint: "delete", help: "Delete the route", changes: true, onRow: remove },
    { keys: ["x"], hint, help: "Disable or enable it", changes: true, onRow: toggle },
  ];
}
