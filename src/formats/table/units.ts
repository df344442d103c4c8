/** Currencies and units beside numbers. A field's documentation records the unit of its values. */
import type { Field } from '../../model/schema.ts';

/** Only known units count, since `12 Main` and `3rd` are no quantities. */
const UNITS = new Set([
  ...`% ‰ ° °C °F ℃ K mg µg g kg t oz lb lbs nm µm mm cm m km in ft yd mi m2 m² cm² km2 km² ft² ha
  m3 m³ cm³ ml mL cl dl l L gal ns µs ms s sec min h hr hrs hours d day days weeks months years
  km/h m/s mph rpm Hz kHz MHz GHz W kW MW Wh kWh MWh V mV kV A mA mAh J kJ cal kcal N Pa hPa kPa bar
  psi dB ppm kB KB MB GB TB px pc pcs pieces units kr zł Kč Fr. R$ US$ 円 元`.split(/\s+/),
  ...Intl.supportedValuesOf('currency'),
]);
const CURRENCY = String.raw`[A-Z]{0,2}\p{Sc}|[A-Z]{3}(?=\s)`;
const BEFORE = new RegExp(String.raw`^([-−(]?)(${CURRENCY})\s?([-−(]?[.,]?\d.*)$`, 'u');
const AFTER = /^(.*\d)(\s?)([^\d\s.,)-]\S{0,6})$/u;
const LONGEST_QUANTITY = 60;
const DOCUMENTED = /^Unit: (.+)$/m;

/** The unit of a field that holds percentages as a workbook does. */
export const FRACTION = 'fraction (0.05 is 5%)';

export const isUnit = (text: string): boolean =>
  UNITS.has(text) || /^[A-Z]{0,2}\p{Sc}$/u.test(text);

/** `$5` and `5 kg` give the number and the unit. Any other text comes back whole. */
export function splitUnit(text: string): { amount: string; unit?: string } {
  if (text.length > LONGEST_QUANTITY || /^[\d.,-]*$/.test(text)) return { amount: text };
  const before = BEFORE.exec(text);
  if (before && isUnit(before[2]!)) return { amount: before[1]! + before[3]!, unit: before[2]! };
  const [, amount, space, unit = ''] = AFTER.exec(text) ?? [];
  // `12A` is more often a flat or a seat than a current.
  const isLabel = space === '' && /^[A-Za-z]$/.test(unit) && !'gm'.includes(unit);
  return isUnit(unit) && !isLabel ? { amount: amount!, unit } : { amount: text };
}

export const documentUnit = (unit: string): string => `Unit: ${unit}`;

export const getDocumentedUnit = ({ description }: Field): string | undefined =>
  description && DOCUMENTED.exec(description)?.[1];
