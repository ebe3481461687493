import type { Binding } from "./bindings.ts";
import type { Ui, View } from "./ui.ts";
import { VIEWS } from "./views/index.ts";

/** Which view is on screen. Each keeps its selection, filter and order while another is shown. */
export class Tabs {
  index = 0;
  private readonly views: View[];
  private readonly ui: Ui;
  private detail: View | undefined;

  constructor(ui: Ui) {
    this.ui = ui;
    this.views = VIEWS.map(({ create }) => create(ui));
  }

  /** Those that this router has something for. */
  get titles(): typeof VIEWS {
    return VIEWS.filter(({ applies }, index) => index === this.index || (applies?.(this.ui.status) ?? true));
  }

  get view(): View {
    return this.detail ?? (this.views[this.index] as View);
  }

  descend(view: View): Promise<void> {
    this.detail = view;
    return view.refresh();
  }

  bindings(onSwitch: () => void): Binding[] {
    const { titles } = this;
    const show = (index: number): Promise<void> => {
      this.index = (index + titles.length) % titles.length;
      this.detail = undefined;
      onSwitch();
      return this.view.refresh();
    };
    const digits = titles.map((_, index) => String(index + 1));
    const back: Binding = {
      keys: ["escape"],
      hint: "back",
      help: "Back to the list",
      run: () => show(this.index),
    };
    return [
      ...(this.detail ? [back] : []),
      {
        keys: digits,
        label: `1–${titles.length}`,
        help: "Go to a view",
        run: ({ name }) => show(Number(name) - 1),
      },
      { keys: ["tab", "right"], help: "Next view", run: () => show(this.index + 1) },
      { keys: ["shift-tab", "left"], help: "Previous view", run: () => show(this.index - 1) },
    ];
  }
}
