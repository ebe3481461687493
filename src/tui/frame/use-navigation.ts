import { useState } from "react";
import { UserError } from "../../text/user-error.ts";
import { useRouter } from "../hooks/index.ts";
import type { KeyBinding, Keystroke } from "../keys/index.ts";
import { VIEWS, type ViewTab } from "../views/index.ts";

interface Navigation {
  tabs: ViewTab[];
  tab: ViewTab;
  /** The route whose details replace the tab's view, if any. */
  route: string | undefined;
  openRoute(name: string): void;
  bindings: KeyBinding[];
}

export function useNavigation(): Navigation {
  const { status, setPaused } = useRouter();
  const [tab, setTab] = useState(VIEWS[0] as ViewTab);
  const [route, setRoute] = useState<string>();
  const tabs = VIEWS.filter((view) => view === tab || (view.isAvailable?.(status) ?? true));

  function show(next: ViewTab, route?: string): void {
    setTab(next);
    setRoute(route);
    setPaused(false);
  }
  function showDigit({ name }: Keystroke): void {
    const next = VIEWS.find(({ digit }) => digit === name) as ViewTab;
    if (!tabs.includes(next)) throw new UserError(`This router has no ${next.title} to show`);
    show(next);
  }
  const step = (by: number): void => show(tabs.at((tabs.indexOf(tab) + by) % tabs.length) ?? tab);
  const back: KeyBinding = { keys: ["escape"], hint: "back", help: "Back to the list", run: () => show(tab) };
  const digits = VIEWS.map(({ digit }) => digit);
  const moves: KeyBinding[] = [
    ...(route === undefined ? [] : [back]),
    { keys: digits, label: "0–9", help: "Go to a view", run: showDigit },
    { keys: ["tab", "right"], help: "Next view", run: () => step(1) },
    { keys: ["shift-tab", "left"], help: "Previous view", run: () => step(-1) },
  ];
  const bindings = moves.map((binding) => ({ ...binding, leaves: true }));
  return { tabs, tab, route, openRoute: (name) => show(tab, name), bindings };
}
