const ring = (x: number, y: number, r: number): string =>
  `M${x - r} ${y}a${r} ${r} 0 1 0 ${2 * r} 0a${r} ${r} 0 1 0 ${-2 * r} 0`;
const box = (x: number, y: number, w: number, h: number): string =>
  `M${x + 2} ${y}h${w - 4}q2 0 2 2v${h - 4}q0 2-2 2h${4 - w}q-2 0-2-2v${4 - h}q0-2 2-2z`;
const wave = (y: number): string => `M4 ${y}c2.7-2.8 5.3 2.8 8 0s5.3 2.8 8 0`;

const PATHS = {
  logo: wave(7) + wave(12) + wave(17),
  overview: box(4, 4, 7, 9) + box(14, 4, 6, 5) + box(14, 12, 6, 8) + box(4, 16, 7, 4),
  alert: 'M12 4 21 19.5H3zM12 10v4M12 16.8v.1',
  dead: `${ring(12, 12, 8.5)}M9 9l6 6M15 9l-6 6`,
  clock: `${ring(12, 12, 8.5)}M12 7.5V12l3 2`,
  workflow: `${ring(5.5, 12, 2.5) + ring(18.5, 6, 2.5) + ring(18.5, 18, 2.5)}M8 12c5 0 3-6 8-6M8 12c5 0 3 6 8 6`,
  group: 'M12 4l9 4.5-9 4.5-9-4.5zM3 12.5l9 4.5 9-4.5M3 16.5l9 4.5 9-4.5',
  key: `${ring(8, 15.5, 4)}M11 12.5 19.5 4M16 7.5l3 3`,
  server: `${box(3.5, 4, 17, 7) + box(3.5, 13, 17, 7)}M7 7.5h.1M7 16.5h.1`,
  pulse: 'M3 12h4l3-7 4 14 3-7h4',
  inbox: 'M4 13l2.5-8h11L20 13v6H4zM4 13h5l1 2.5h4l1-2.5h5',
  search: `${ring(11, 11, 6.5)}M16 16l4.5 4.5`,
  filter: 'M4 7h16M7 12h10M10 17h4',
  play: 'M7.5 5v14L19 12z',
  pause: 'M8.5 5v14M15.5 5v14',
  retry: 'M19.5 12a7.5 7.5 0 1 1-2.5-5.6L19.5 9M19.5 4v5h-5',
  cancel: `${ring(12, 12, 8.5)}M6 6l12 12`,
  trash: 'M4 7h16M9.5 7V4h5v3M6.5 7l1 13h9l1-13',
  edit: 'M4 20l1-4.5L16.5 4 20 7.5 8.5 19zM14 6.5l3.5 3.5',
  sliders: `M4 8h9M17 8h3M4 16h3M11 16h9${ring(15, 8, 2)}${ring(9, 16, 2)}`,
  copy: `${box(9, 9, 11, 11)}M5 15q-1 0-1-1V6q0-2 2-2h8q1 0 1 1`,
  check: 'M5 12.5l4.5 4.5L19 7.5',
  close: 'M6 6l12 12M18 6 6 18',
  plus: 'M12 5v14M5 12h14',
  left: 'M14.5 6l-6 6 6 6',
  right: 'M9.5 6l6 6-6 6',
  menu: 'M4 7h16M4 12h16M4 17h16',
  lock: `${box(5, 10.5, 14, 10)}M8 10.5V8a4 4 0 0 1 8 0v2.5`,
  theme: `${ring(12, 12, 8.5)}M12 3.5v17M12 8l4-3M12 13l7.3-5M12 18l8.4-5.7`,
  leave: 'M10 4H5v16h5M10 12h10M16 8l4 4-4 4',
};

export type IconName = keyof typeof PATHS;

export function Icon({ name }: { name: IconName }) {
  return (
    <svg class="icon" viewBox="0 0 24 24" aria-hidden="true">
      <path d={PATHS[name]} />
    </svg>
  );
}
