// `node serve.js 4|5` serves the schema `shop` with that PostGraphile, set up for production.
import { createSecretKey } from 'node:crypto';
import { createServer } from 'node:http';
import jwt from 'jsonwebtoken';
import pg from 'pg';

const { DATABASE_URL, JWT_SECRET, CONNECTIONS } = process.env;

// No request waits for a connection, and none loses its prepared statements between two runs.
const pool = new pg.Pool({
  connectionString: DATABASE_URL,
  max: Number(CONNECTIONS),
  idleTimeoutMillis: 0,
});

const HANDLERS = {
  async 4() {
    const { postgraphile } = (await import('postgraphile-4')).default;
    const handler = postgraphile(pool, 'shop', {
      disableQueryLog: true,
      simpleCollections: 'only',
      legacyRelations: 'omit',
    });
    await handler.getGraphQLSchema();
    return handler;
  },
  async 5() {
    const { postgraphile } = await import('postgraphile');
    const { makePgService } = await import('postgraphile/adaptors/pg');
    const { grafserv } = await import('postgraphile/grafserv/node');
    const { PostGraphileAmberPreset } = await import('postgraphile/presets/amber');
    const instance = postgraphile({
      extends: [PostGraphileAmberPreset],
      pgServices: [makePgService({ pool, schemas: ['shop'], pubsub: false })],
      schema: { defaultBehavior: '-connection +list' },
      grafserv: { graphiql: false },
    });
    await instance.getSchema();
    return instance.createServ(grafserv).createHandler();
  },
};

const handle = await HANDLERS[process.argv[2]]();

// The token is checked in front of PostGraphile, with a key that is parsed once. Its own `jwtSecret`
// costs far more: it hands the claims to PostgreSQL, in a transaction around every read.
const key = createSecretKey(JWT_SECRET, 'utf8');

const server = createServer((request, response) => {
  try {
    jwt.verify(request.headers.authorization?.slice('Bearer '.length), key, {
      algorithms: ['HS256'],
    });
  } catch {
    return response.writeHead(401).end();
  }
  handle(request, response);
});
server.listen(0, '127.0.0.1', () =>
  console.log(`PostGraphile is ready at http://127.0.0.1:${server.address().port}`),
);
