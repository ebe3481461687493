import type { Subject } from "../../config/edit/edit.ts";
import type { RouteRow } from "../../control/messages.ts";
import { ConfirmDialog } from "../dialogs/choice.tsx";
import { ListenerForm } from "../forms/listener-form.tsx";
import { RouteForm } from "../forms/route-form.tsx";
import type { KeyedRow } from "../geometry/selection.ts";
import { useRouter, useUi } from "../hooks/index.ts";
import { DELETE_KEYS, type RowAction, type SelectRow } from "../keys/index.ts";

type EditActions = Record<"add" | "edit" | "remove", RowAction<KeyedRow>>;

/** The actions take a row's key as the name of the route or listener. */
export function useEditActions(kind: Subject["kind"]): EditActions {
  const { call } = useRouter();
  const { openDialog, saveEdit } = useUi();
  const Form = kind === "route" ? RouteForm : ListenerForm;
  const add = (select: SelectRow): void => openDialog(<Form onSaved={select} />);

  async function edit({ key: name }: KeyedRow, select: SelectRow): Promise<void> {
    const original = await call("fields", { kind, name });
    openDialog(<Form name={name} original={original} onSaved={select} />);
  }

  async function remove({ key: name }: KeyedRow): Promise<void> {
    const subject = { kind, name };
    const expected = await call("fields", subject);
    const onYes = (): Promise<void> => saveEdit({ op: "remove", subject, expected }, "Deleted");
    const question = `Delete ${name} from the file? Its open connections carry on.`;
    openDialog(<ConfirmDialog title={`Delete ${kind}`} question={question} onYes={onYes} />);
  }

  return {
    add: { keys: ["a"], hint: "add", help: `Add a ${kind}`, changes: true, run: add },
    edit: { keys: ["e"], hint: "edit", help: `Edit the ${kind}`, changes: true, onRow: edit },
    remove: { keys: DELETE_KEYS, hint: "delete", help: `Delete the ${kind}`, changes: true, onRow: remove },
  };
}

export function useRouteActions(): EditActions & { toggle: RowAction<RouteRow> } {
  const { call } = useRouter();
  const { saveEdit } = useUi();

  async function toggle({ key, enabled }: RouteRow): Promise<void> {
    const subject = { kind: "route", name: key } as const;
    const expected = await call("fields", subject);
    const { enabled: _, ...rest } = expected;
    const fields = enabled ? { ...rest, enabled: false } : rest;
    await saveEdit({ op: "change", subject, fields, expected }, enabled ? "Disabled" : "Enabled");
  }
  const hint = ({ enabled }: RouteRow): string => (enabled ? "disable" : "enable");
  return {
    ...useEditActions("route"),
    toggle: { keys: ["x"], hint, help: "Disable or enable it", changes: true, onRow: toggle },
  };
}
