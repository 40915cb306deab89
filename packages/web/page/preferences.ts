import { computed, effect, type Signal, signal } from "@preact/signals";

/** A value that the browser remembers, if it is allowed to. */
export function remembered<Value>(name: string, initial: Value): Signal<Value> {
  const key = `simlab ${name}`;
  const value = signal(initial);
  try {
    const stored = JSON.parse(localStorage.getItem(key) ?? "null");
    if (stored !== null && typeof stored === typeof initial) value.value = stored;
    value.subscribe((now) => localStorage.setItem(key, JSON.stringify(now)));
  } catch {
    // It then lasts as long as the page.
  }
  return value;
}

const darkSystem = matchMedia("(prefers-color-scheme: dark)");
const isSystemDark = signal(darkSystem.matches);
darkSystem.onchange = () => {
  isSystemDark.value = darkSystem.matches;
};
const chosenTheme = remembered<"system" | "light" | "dark">("theme", "system");
const systemTheme = computed(() => (isSystemDark.value ? "dark" : "light"));

export const theme = computed(() => (chosenTheme.value === "system" ? systemTheme.value : chosenTheme.value));

/** Going back to the system's theme follows the system again. */
export function switchTheme(): void {
  const other = theme.value === "dark" ? "light" : "dark";
  chosenTheme.value = other === systemTheme.value ? "system" : other;
}

effect(() => {
  document.documentElement.dataset.theme = theme.value;
});
