const ring = (r: number, x = 12, y = 12) =>
  `M${x - r} ${y}a${r} ${r} 0 1 0 ${2 * r} 0a${r} ${r} 0 1 0 ${-2 * r} 0`;

export const PATHS = {
  overview: "M3 6h5l6 12h7M14 6h7M17 11h4",
  unit: `${ring(9)}M7.5 12c1.5-4 3-4 4.5 0s3 4 4.5 0`,
  trends: "M4 4v16h16M8 15l3.5-5 3.5 3 5-7",
  alarms: "M6 10a6 6 0 0 1 12 0v4l2 3H4l2-3zM10 20.5h4",
  equipment: `${ring(6, 11, 12)}${ring(1.5, 11, 12)}M11 6h10v4h-4.3M7.5 17 5 21h12l-2.5-4`,
  trips: "M13 3 5 13.5h6L10 21l9-11h-6z",
  plan: "M3 17h4v-5h4v7h4V6h6",
  reports: "M6 3h8l5 5v13H6zM14 3v5h5M9.5 13h6M9.5 17h6",
  upkeep:
    "M20.5 6.5a5 5 0 0 1-6.6 6.1l-7 7a1.8 1.8 0 0 1-2.5-2.5l7-7a5 5 0 0 1 6.1-6.6l-3 3 .5 2.5 2.5.5z",
  system: "M4 4h16v7H4zM4 13h16v7H4zM8 7.5h.01M8 16.5h.01",
  simulator: `M4 7h8M17 7h3M4 17h3M12 17h8${ring(2.5, 14.5, 7)}${ring(2.5, 9.5, 17)}`,
  more: `${ring(1, 5)}${ring(1)}${ring(1, 19)}`,
  user: `${ring(4, 12, 8)}M4.5 20a7.5 6 0 0 1 15 0`,
  theme: "M20 14.5A8.5 8.5 0 1 1 9.5 4a6.8 6.8 0 0 0 10.5 10.5z",
  next: "m9 6 6 6-6 6",
  back: "m15 6-6 6 6 6",
  close: "m6 6 12 12M18 6 6 18",
  plus: "M12 5v14M5 12h14",
  minus: "M5 12h14",
  done: "m5 12.5 4.5 4.5L19 7.5",
  download: "M12 4v11M7 11l5 5 5-5M5 20h14",
  // Each tone has its own shape, so that none depends on its colour.
  calm: `${ring(9)}M8 12.3l2.8 2.8L16 9.5`,
  high: "M8.3 3h7.4L21 8.3v7.4L15.7 21H8.3L3 15.7V8.3zM12 7.5V13M12 16.5h.01",
  medium: "M12 3.5 22 20H2zM12 10v4M12 17h.01",
  low: `${ring(9)}M12 11v5.5M12 7.5h.01`,
  doubt:
    "M12 1.5 22.5 12 12 22.5 1.5 12zM9.8 9.8c.3-2.6 4.4-2.6 4.4 0 0 1.7-2.2 1.5-2.2 3.4M12 16.3h.01",
};
export type IconName = keyof typeof PATHS;

export const Icon = ({ name }: { name: IconName }) => (
  <svg class="icon" viewBox="0 0 24 24" aria-hidden="true">
    <path d={PATHS[name]} />
  </svg>
);
