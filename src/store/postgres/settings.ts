/** What Varve's statements rely on, however the server or the role is configured. */
import type { Address } from './address.ts';

/** Each statement of a routine must see what was committed while it waited for its lock. */
export const READ_COMMITTED = 'ISOLATION LEVEL READ COMMITTED';

/** The statements that apply the settings. With `LOCAL` they last for one transaction. */
export const settingsFor = (
  { schema, statementTimeoutMs }: Address,
  scope: 'SESSION' | 'LOCAL',
) => `
  SET ${scope} search_path = "${schema}";
  SET ${scope} statement_timeout = ${statementTimeoutMs};
  SET ${scope} lock_timeout = 0;
  SET ${scope} idle_in_transaction_session_timeout = 0;
  SET ${scope} bytea_output = hex;
  -- Plans must use indexes, because a plan made for a small table is kept as the table grows.
  SET ${scope} plan_cache_mode = force_generic_plan;
  SET ${scope} enable_seqscan = off;
  SET ${scope} enable_bitmapscan = off;
  SET ${scope} jit = off;
  SELECT set_config('synchronous_commit', 'on', ${scope === 'LOCAL'})
  WHERE current_setting('synchronous_commit') = 'off'`;

/** The settings of a direct connection, which no other client will share. */
export const sessionSettingsFor = (address: Address) => `
  SET SESSION CHARACTERISTICS AS TRANSACTION ${READ_COMMITTED};
  -- Keepalives let PostgreSQL close the connection of a Varve server that has vanished.
  SET tcp_keepalives_idle = 30;
  SET tcp_keepalives_interval = 10;
  SET tcp_keepalives_count = 3;
  ${settingsFor(address, 'SESSION')}`;
