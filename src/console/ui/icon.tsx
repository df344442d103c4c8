const PATHS = {
  arrow: 'M2.5 8h11M9.5 4l4 4-4 4',
  branch:
    'M4.5 5v6M4.5 2a1.5 1.5 0 100 3 1.5 1.5 0 000-3zM4.5 11a1.5 1.5 0 100 3 1.5 1.5 0 000-3zM11.5 3a1.5 1.5 0 100 3 1.5 1.5 0 000-3zM11.5 6c0 3-7 2-7 5',
  check: 'M3 8.5l3.2 3.2L13 4.8',
  classes: 'M5.5 2h5v4h-5zM1.5 10h5v4h-5zM9.5 10h5v4h-5zM8 6v2M4 10V8h8v2',
  clock: 'M8 2a6 6 0 100 12A6 6 0 008 2zM8 4.8V8l2.2 1.5',
  close: 'M4 4l8 8M12 4l-8 8',
  code: 'M5 4.5L1.5 8 5 11.5M11 4.5L14.5 8 11 11.5M9.2 3L6.8 13',
  commit: 'M8 5.5a2.5 2.5 0 100 5 2.5 2.5 0 000-5zM1.5 8h4M10.5 8h4',
  compare: 'M2.5 5h10M10 2.5L12.5 5 10 7.5M13.5 11h-10M6 8.5L3.5 11 6 13.5',
  database: 'M3 4c0-2.7 10-2.7 10 0S3 6.7 3 4v8c0 2.7 10 2.7 10 0V4M3 8c0 2.7 10 2.7 10 0',
  down: 'M4 6l4 4 4-4',
  lock: 'M3.5 7h9v6.5h-9zM5.5 7V5a2.5 2.5 0 015 0v2',
  plus: 'M8 3v10M3 8h10',
  proposal: 'M2 3h12v8.5H7.5L4.5 14v-2.5H2zM5.5 7.2l1.8 1.8 3.2-3.3',
  table: 'M2 3h12v10H2zM2 6.5h12M6 6.5V13',
  tag: 'M2 2h5.5L14 8.5 8.5 14 2 7.5zM5 5h.01',
  up: 'M4 10l4-4 4 4',
};

export type IconName = keyof typeof PATHS;

/** An icon without a label is decoration, so screen readers skip it. */
export function Icon({ name, label }: { name: IconName; label?: string }) {
  return (
    <svg className="icon" viewBox="0 0 16 16" role="img" aria-label={label} aria-hidden={!label}>
      <path d={PATHS[name]} />
    </svg>
  );
}

export function Logo() {
  return <img className="logo" src="api/graphiql-assets/icon.svg" alt="" />;
}
