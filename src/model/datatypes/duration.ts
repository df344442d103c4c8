import { numberText } from '../../json/number.ts';
import { FRACTION_DIGITS, NANOSECONDS_PER_SECOND, toSeconds } from './date-time.ts';

/** The parts as they were written: 90 minutes do not become an hour and a half. */
export interface Duration {
  readonly isNegative: boolean;
  readonly years: bigint;
  readonly months: bigint;
  readonly days: bigint;
  readonly hours: bigint;
  readonly minutes: bigint;
  /** The seconds part. */
  readonly nanoseconds: bigint;
}

const MAX_PART_DIGITS = 20;

const COUNT = `(\\d{1,${MAX_PART_DIGITS}})`;
const SECONDS = `${COUNT}(?:\\.(\\d{1,${FRACTION_DIGITS}}))?`;
const DURATION = new RegExp(
  `^(-?)P(?!$)(?:${COUNT}Y)?(?:${COUNT}M)?(?:${COUNT}D)?` +
    `(?:T(?!$)(?:${COUNT}H)?(?:${COUNT}M)?(?:${SECONDS}S)?)?$`,
);

export function parseDuration(text: string): Duration | undefined {
  const match = DURATION.exec(text);
  if (!match) return undefined;
  const [, sign, years, months, days, hours, minutes, seconds = '', fraction = ''] = match;
  return {
    isNegative: sign === '-',
    years: BigInt(years ?? 0),
    months: BigInt(months ?? 0),
    days: BigInt(days ?? 0),
    hours: BigInt(hours ?? 0),
    minutes: BigInt(minutes ?? 0),
    nanoseconds: BigInt(seconds + fraction.padEnd(FRACTION_DIGITS, '0')),
  };
}

/** The years and months, whose length depends on where they start. */
export function monthsIn({ isNegative, years, months }: Duration): bigint {
  return (years * 12n + months) * (isNegative ? -1n : 1n);
}

/** The days and the time, which have a fixed length. */
export function nanosecondsIn({ isNegative, days, hours, minutes, nanoseconds }: Duration): bigint {
  const seconds = ((days * 24n + hours) * 60n + minutes) * 60n;
  return (seconds * NANOSECONDS_PER_SECOND + nanoseconds) * (isNegative ? -1n : 1n);
}

export function canonicalDuration(text: string): string | undefined {
  const duration = parseDuration(text);
  return duration && durationText(duration, 'PT0S');
}

export function canonicalYearMonthDuration(text: string): string | undefined {
  const duration = parseDuration(text);
  return duration && nanosecondsIn(duration) === 0n ? durationText(duration, 'P0M') : undefined;
}

export function canonicalDayTimeDuration(text: string): string | undefined {
  const duration = parseDuration(text);
  return duration && monthsIn(duration) === 0n ? durationText(duration, 'PT0S') : undefined;
}

function durationText(duration: Duration, zero: string): string {
  const { isNegative, years, months, days, hours, minutes, nanoseconds } = duration;
  const seconds = nanoseconds === 0n ? '' : `${numberText(toSeconds(nanoseconds))}S`;
  const date = partText(years, 'Y') + partText(months, 'M') + partText(days, 'D');
  const time = partText(hours, 'H') + partText(minutes, 'M') + seconds;
  return date || time ? `${isNegative ? '-' : ''}P${date}${time && 'T'}${time}` : zero;
}

const partText = (count: bigint, unit: string) => (count === 0n ? '' : `${count}${unit}`);
