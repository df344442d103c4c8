import { VarveError } from '../common/errors.ts';
import { type JsonNumber, numberText, requireNumber } from './number.ts';

/** The precision of IEEE 754 decimal128. */
const QUOTIENT_DIGITS = 34;

/** `units` × 10^-`scale`. */
interface Scaled {
  readonly units: bigint;
  readonly scale: number;
}

/** Returns -1, 0 or 1. */
export function compareNumbers(a: JsonNumber, b: JsonNumber): number {
  // Rounding keeps order, so only numbers that round to the same double need their digits.
  const roundedA = typeof a === 'number' ? a : Number(a.text);
  const roundedB = typeof b === 'number' ? b : Number(b.text);
  if (roundedA !== roundedB) return roundedA < roundedB ? -1 : 1;
  if (a === b) return 0;
  const [unitsA, unitsB] = align(a, b);
  return unitsA === unitsB ? 0 : unitsA < unitsB ? -1 : 1;
}

export function addNumbers(a: JsonNumber, b: JsonNumber): JsonNumber {
  if (isSafeInteger(a) && isSafeInteger(b) && isSafeInteger(a + b)) return a + b;
  const [unitsA, unitsB, scale] = align(a, b);
  return fromScaled(unitsA + unitsB, scale);
}

export function subtractNumbers(a: JsonNumber, b: JsonNumber): JsonNumber {
  const [unitsA, unitsB, scale] = align(a, b);
  return fromScaled(unitsA - unitsB, scale);
}

/** Rounded to 34 significant digits, ties to even. */
export function divideNumbers(a: JsonNumber, b: JsonNumber): JsonNumber {
  if (b === 0) throw new VarveError('BAD_INPUT', 'Cannot divide by zero');
  if (a === 0) return 0;
  const [unitsA, unitsB] = align(a, b);
  const divisor = magnitude(unitsB);
  // Enough places for the quotient to have a digit more than is kept.
  const places = QUOTIENT_DIGITS + String(divisor).length;
  const dividend = magnitude(unitsA) * powerOfTen(places);
  const excess = String(dividend / divisor).length - QUOTIENT_DIGITS;
  const quotient = divideToEven(dividend, divisor * powerOfTen(excess));
  return fromScaled(unitsA < 0n === unitsB < 0n ? quotient : -quotient, places - excess);
}

function divideToEven(dividend: bigint, divisor: bigint): bigint {
  const quotient = dividend / divisor;
  const pastHalf = (dividend % divisor) * 2n - divisor;
  return pastHalf > 0n || (pastHalf === 0n && quotient % 2n === 1n) ? quotient + 1n : quotient;
}

function align(a: JsonNumber, b: JsonNumber): [unitsA: bigint, unitsB: bigint, scale: number] {
  const left = toScaled(a);
  const right = toScaled(b);
  const scale = Math.max(left.scale, right.scale);
  return [
    left.units * powerOfTen(scale - left.scale),
    right.units * powerOfTen(scale - right.scale),
    scale,
  ];
}

function toScaled(number: JsonNumber): Scaled {
  const [whole = '', fraction = ''] = numberText(number).split('.');
  return { units: BigInt(whole + fraction), scale: fraction.length };
}

const fromScaled = (units: bigint, scale: number) => requireNumber(`${units}e${-scale}`);
const powerOfTen = (exponent: number) => 10n ** BigInt(exponent);
const magnitude = (units: bigint) => (units < 0n ? -units : units);
const isSafeInteger = (number: JsonNumber): number is number => Number.isSafeInteger(number);
