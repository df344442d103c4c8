/**
 * Makes a write safe to send again when its answer was lost.
 *
 * A process sends its writes down lanes, each one write at a time, with rising serials. A write
 * leaves its result as the lane's receipt, in its own transaction. Of two copies, in whichever order
 * they arrive and even if the first is still running, the second waits, finds that, and does nothing.
 */
import { routine, type Call } from '../routine.ts';
import { hash } from '../values.ts';
import { LOCK_LANE } from './locks.ts';

export interface Lane {
  /** A random id, in hex digits. */
  readonly id: string;
  serial: number;
}

export const FIND_RECEIPT = routine(
  'find_receipt',
  { lane: 'hash', serial: 'number' },
  'jsonb',
  `BEGIN
    ${LOCK_LANE};
    RETURN (SELECT result FROM receipts WHERE lane = _lane AND serial >= _serial);
  END`,
);

/**
 * A retry writes the receipt again, so that its commit waits until the first attempt has reached
 * synchronous standbys.
 */
export const LEAVE_RECEIPT = routine(
  'leave_receipt',
  { lane: 'hash', serial: 'number', result: 'json' },
  'jsonb',
  `BEGIN
    INSERT INTO receipts VALUES (_lane, _serial, _result, now())
    ON CONFLICT (lane) DO UPDATE SET serial = _serial, result = _result, written_at = now()
    WHERE receipts.serial <= _serial;
    RETURN _result;
  END`,
);

export function atMostOnce({ expression, values }: Call, { id, serial }: Lane): Call {
  const lane = `$${values.length + 1}, $${values.length + 2}`;
  const result = `coalesce(${FIND_RECEIPT.name}(${lane}), to_jsonb(${expression}), 'null')`;
  return {
    expression: `${LEAVE_RECEIPT.name}(${lane}, ${result})`,
    values: [...values, hash(id), serial],
  };
}
