import type { RouteRow } from "../../control/messages.ts";
import type { ListContext } from "../components/list.tsx";
import { RouteForm } from "../forms/route-form.tsx";
import { useEdits } from "../hooks/use-edits.tsx";
import { useRouter } from "../hooks/use-router.tsx";
import { useUi } from "../hooks/use-ui.tsx";
import type { Binding } from "../keys/binding.ts";

/** Returns a function that gives the keys which edit, delete and disable the selected route. */
export function useRouteActions(): (list: ListContext<RouteRow>) => Binding[] {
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

  return ({ row, onRow, select }) => [
    onRow({ keys: ["e"], hint: "edit", help: "Edit the route", changes: true }, async ({ key: name }) => {
      const original = await call("fields", { kind: "route", name });
      openDialog(<RouteForm name={name} original={original} onSaved={select} />);
    }),
    onRow({ keys: ["d", "delete"], hint: "delete", help: "Delete the route", changes: true }, ({ key }) =>
      askToDelete({ kind: "route", name: key }),
    ),
    onRow(
      { keys: ["x"], hint: row?.enabled ? "disable" : "enable", help: "Disable or enable it", changes: true },
      toggle,
    ),
  ];
}
