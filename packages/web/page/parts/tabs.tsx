import type { ComponentChildren } from "preact";

interface TabsProps<Name extends string> {
  label: string;
  names: readonly Name[];
  current: Name;
  badges?: Partial<Record<Name, ComponentChildren>>;
  onChoose(name: Name): void;
}

/** One stop for the Tab key. The arrows move within it. */
export function Tabs<Name extends string>({ label, names, current, badges, onChoose }: TabsProps<Name>) {
  const move = (event: KeyboardEvent): void => {
    const at = names.indexOf(current);
    const wanted = { ArrowLeft: at - 1, ArrowRight: at + 1, Home: 0, End: -1 }[event.key];
    if (wanted === undefined) return;
    event.preventDefault();
    const index = (wanted + names.length) % names.length;
    onChoose(names[index]);
    ((event.currentTarget as HTMLElement).children[index] as HTMLElement).focus();
  };
  return (
    <div class="tabs" role="tablist" aria-label={label} onKeyDown={move}>
      {names.map((name) => (
        <button
          key={name}
          type="button"
          role="tab"
          aria-selected={name === current}
          tabIndex={name === current ? 0 : -1}
          onClick={() => onChoose(name)}
        >
          {name}
          {badges?.[name]}
        </button>
      ))}
    </div>
  );
}

/** Whether a key is Ctrl-], which leaves a view that takes all other keys. If so the focus goes to its tab. */
export function leavesView(event: KeyboardEvent): boolean {
  if (!event.ctrlKey || (event.key !== "]" && event.code !== "BracketRight")) return false;
  event.preventDefault();
  (event.target as HTMLElement).closest("section")?.querySelector<HTMLElement>("[role=tab][tabindex='0']")?.focus();
  return true;
}
