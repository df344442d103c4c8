/** An optional zone, as one group of a regular expression. No offset passes 14 hours. */
export const ZONE = '(Z|[+-](?:(?:0\\d|1[0-3]):[0-5]\\d|14:00))?';

/** Seconds ahead of UTC. A missing zone counts as UTC. */
export function offsetOf(zone: string | undefined): number {
  if (zone === undefined || zone === 'Z') return 0;
  const seconds = Number(zone.slice(1, 3)) * 3600 + Number(zone.slice(4)) * 60;
  return zone.startsWith('-') ? -seconds : seconds;
}

/** How a value that keeps its zone ends: a zero offset is dropped. */
export function zoneSuffix(zone: string | undefined): string {
  return zone === undefined || offsetOf(zone) === 0 ? '' : zone;
}
