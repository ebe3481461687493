import { useFocusManager } from "ink";
import {
  createContext,
  type ReactNode,
  use,
  useCallback,
  useEffect,
  useLayoutEffect,
  useMemo,
  useState,
} from "react";
import { UserError } from "../../text/user-error.ts";
import { useRouter, useUi } from "../hooks/index.ts";
import type { KeyBinding } from "./binding.ts";
import { type Keystroke, keyLabel } from "./keystroke.ts";
import { useTypeAhead } from "./use-type-ahead.ts";

export interface KeyOptions {
  /** Receives the keys that have no binding. While it is set, only the frame's urgent keys work. */
  onType?(key: Keystroke): void;
  /** Whether a key must stay queued until its data has loaded. `binding` is undefined for typed text. */
  mustWait?(binding: KeyBinding | undefined): boolean;
}

interface Layer extends KeyOptions {
  bindings: KeyBinding[];
}

/** The frame, the view and each dialog have a layer of bindings. The top layer gets the keys. */
type Layers = (Layer | undefined)[];

export const FRAME_LAYER = 0;
export const VIEW_LAYER = 1;
export const LayerContext = createContext(FRAME_LAYER);

const KeyboardContext = createContext({ layers: [] as Layers, onChange: (): void => {} });
const HintsContext = createContext<[keys: string, hint: string][]>([]);

export function KeyboardProvider({ children }: { children: ReactNode }): ReactNode {
  const { readOnly, connected } = useRouter();
  const { notify, clearNotice } = useUi();
  const [layers] = useState<Layers>([]);
  // The hints are kept as JSON, so that equal hints cause no render.
  const [hintsText, setHintsText] = useState("[]");
  const onChange = useCallback(() => {
    const shown = activeBindings(layers).filter(({ hint, changes }) => hint && !(changes && readOnly));
    setHintsText(
      JSON.stringify(shown.map(({ keys: [key = ""], label, hint }) => [label ?? keyLabel(key), hint])),
    );
  }, [layers, readOnly]);
  const keyboard = useMemo(() => ({ layers, onChange }), [layers, onChange]);
  const hints = useMemo(() => JSON.parse(hintsText), [hintsText]);

  // Ink would move the focus on Tab and Esc ahead of queued keys, so forms move it themselves.
  const { disableFocus } = useFocusManager();
  useEffect(disableFocus, [disableFocus]);

  useTypeAhead(({ name }) => {
    const top = layers.findLast(Boolean);
    const binding = activeBindings(layers).find(({ keys }) => keys.includes(name));
    return {
      ...binding,
      isLoading: top?.mustWait?.(binding) ?? false,
      inDialog: layers.indexOf(top) > VIEW_LAYER,
      run(key) {
        clearNotice();
        if (binding?.changes && readOnly) return notify("warn", `Read-only: ${readOnly}`);
        if (binding?.changes && !connected)
          throw new UserError("Nothing can be changed while the router is away");
        return binding ? binding.run(key) : top?.onType?.(key);
      },
    };
  });

  return (
    <KeyboardContext value={keyboard}>
      <HintsContext value={hints}>{children}</HintsContext>
    </KeyboardContext>
  );
}

function activeBindings(layers: Layers): KeyBinding[] {
  const top = layers.findLastIndex(Boolean);
  const frame = layers[FRAME_LAYER]?.bindings ?? [];
  if (top <= FRAME_LAYER) return frame;
  const { bindings, onType } = layers[top] as Layer;
  return [...bindings, ...frame.filter(({ urgent }) => urgent || (top === VIEW_LAYER && !onType))];
}

/** Sets the bindings of the enclosing layer. Only one component in each layer may call it. */
export function useKeys(bindings: KeyBinding[], options: KeyOptions = {}): void {
  const { layers, onChange } = use(KeyboardContext);
  const layer = use(LayerContext);
  useLayoutEffect(() => {
    layers[layer] = { bindings, ...options };
    onChange();
    return () => {
      layers[layer] = undefined;
      // If this is only a re-render, the bindings are back before the microtask runs.
      queueMicrotask(onChange);
    };
  });
}

export function useHints(): [keys: string, hint: string][] {
  return use(HintsContext);
}

export function useBindingsOf(layer: number): KeyBinding[] {
  return use(KeyboardContext).layers[layer]?.bindings ?? [];
}
