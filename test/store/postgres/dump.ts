import { restore } from '../../../src/index.ts';
import { upgradeFrom } from '../../../src/store/postgres/layout.ts';
import { runSql, startCluster } from '../../support/postgres.ts';

/** The statements that fill an empty schema as a restore of this backup does. The cluster has no `pg_dump`. */
export async function dumpRestored(backup) {
  const cluster = await startCluster();
  try {
    await restore(backup, cluster.url);
    const ask = (text) => runSql(cluster.url, text);
    const statements = upgradeFrom(0);
    const tables = `SELECT tablename AS name FROM pg_tables
      WHERE schemaname = current_schema AND tablename != 'varve_store' ORDER BY name`;
    for (const { name } of await ask(tables)) {
      const [{ rows }] = await ask(`SELECT quote_literal(json_agg(one)) AS rows FROM ${name} one`);
      if (!rows) continue;
      statements.push(`INSERT INTO ${name} OVERRIDING SYSTEM VALUE
  SELECT * FROM json_populate_recordset(NULL::${name}, ${rows});`);
    }
    const counters = `SELECT sequencename AS name, last_value AS value FROM pg_sequences
      WHERE schemaname = current_schema AND last_value IS NOT NULL ORDER BY name`;
    for (const { name, value } of await ask(counters))
      statements.push(`SELECT setval('${name}', ${value});`);
    return `${statements.join('\n').trim()}\n`;
  } finally {
    await cluster.close();
  }
}
