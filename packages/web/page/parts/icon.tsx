/** Strokes on a grid of 16. */
export const ICONS = {
  machine: "M2 3h12v8H2zM5.5 14h5M8 11v3",
  router: "M8 1.5a6.5 6.5 0 1 0 0 13a6.5 6.5 0 0 0 0-13M4.5 6.3h7l-1.5-1.5M11.5 9.7h-7l1.5 1.5",
  domain: "M1.5 8h13M4 8V4M12 8V4M8 8v4M2.8 4h2.4M10.8 4h2.4M6.8 12h2.4",
  gateway: "M8 1.5a6.5 6.5 0 1 0 0 13a6.5 6.5 0 0 0 0-13M1.5 8h13M8 1.5c-3.5 3.5-3.5 9.5 0 13c3.5-3.5 3.5-9.5 0-13",
  uplink: "M4.5 12.5a3 3 0 0 1-.4-6a4 4 0 0 1 7.8 0a3 3 0 0 1-.4 6z",
  link: "M5 11l6-6M3.5 10.5a2 2 0 1 0 0 4a2 2 0 0 0 0-4M12.5 1.5a2 2 0 1 0 0 4a2 2 0 0 0 0-4",
  run: "M4.5 3v10l8-5z",
  pause: "M5.5 3v10M10.5 3v10",
  stop: "M4 4h8v8H4z",
  reset: "M3 8a5 5 0 1 0 1.6-3.7L2.5 6.3M2.5 3v3.3h3.3",
  save: "M2.5 2.5h9l2 2v9h-11zM5 2.5V6h5V2.5M5 13.5v-4h6v4",
  download: "M8 2v8M4.5 7L8 10.5L11.5 7M3 13.5h10",
  close: "M4 4l8 8M12 4l-8 8",
  check: "M3 8.5l3.2 3.2L13 4.5",
  plus: "M8 3v10M3 8h10",
  minus: "M3 8h10",
  fit: "M2.5 6V2.5H6M10 2.5h3.5V6M13.5 10v3.5H10M6 13.5H2.5V10",
  dark: "M13.5 9.5A5.7 5.7 0 0 1 6.5 2.5a5.8 5.8 0 1 0 7 7z",
  light:
    "M8 5.5a2.5 2.5 0 1 0 0 5a2.5 2.5 0 0 0 0-5M8 1.5v1M8 13.5v1M1.5 8h1M13.5 8h1M3.4 3.4l.7.7M11.9 11.9l.7.7M3.4 12.6l.7-.7M11.9 4.1l.7-.7",
  grow: "M9.5 2.5h4v4M13.5 2.5L9.5 6.5M6.5 13.5h-4v-4M2.5 13.5l4-4",
  shrink: "M13.5 6.5h-4v-4M13.5 2.5L9.5 6.5M2.5 9.5h4v4M2.5 13.5l4-4",
  break: "M5.5 2h5L14 5.5v5L10.5 14h-5L2 10.5v-5zM5.5 8h5",
  step: "M8 2v7M5 6.5l3 3l3-3M8 13v.1",
  stepOver: "M2.5 9a5.5 5.5 0 0 1 10.5-1.5M13.5 4v3.8H9.7M8 12.5v.1",
  down: "M4 6l4 4l4-4",
  up: "M4 10l4-4l4 4",
  warning: "M8 2l6.5 11.5h-13zM8 6.5v3M8 11.5v.1",
  packets: "M2.5 4h11M2.5 8h11M2.5 12h7",
};

export type IconName = keyof typeof ICONS;

export function Icon({ name }: { name: IconName }) {
  return (
    <svg class="icon" viewBox="0 0 16 16" aria-hidden="true">
      <path d={ICONS[name]} />
    </svg>
  );
}
