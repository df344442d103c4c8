import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import reactHooks from 'eslint-plugin-react-hooks';
import globals from 'globals';
import typescript from 'typescript-eslint';

/** The rows of docs/architecture.md. A folder imports only from the rows before its own. */
const ROWS = [
  ['common'],
  ['json'],
  ['model'],
  ['store'],
  ['tree'],
  ['query'],
  ['versioning'],
  ['rules'],
  ['review', 'sync', 'access'],
  ['woql', 'formats', 'maintenance', 'webhooks'],
  ['service'],
  ['graphql', 'http'],
  ['library'],
  ['index.ts'],
  ['server'],
  ['cli'],
];

const SQL_DRIVERS = { regex: '^(better-sqlite3|pg)$', message: 'SQL lives in src/store/ only.' };

const THE_HEAP = {
  regex: '^node:v8$|/common/(budget|footprint|memory)\\.ts$',
  message: 'src/json and src/model are pure. Their callers look after memory.',
};

const FRONT_DOORS = ['graphql', 'http', 'library', 'server', 'cli'];

/** The rows between `model` and `service`, and the two files of the service that lead to them. */
const BEHIND_THE_SERVICE = {
  regex: `^(\\.\\./)+((${ROWS.slice(3, 10).flat().join('|')})/|service/(stored|authorizer)\\.ts$)`,
  message: 'Front doors reach stored data, and its types, through the views of src/service/.',
};

const SERVER_CODE = {
  regex: `^node:|^(\\.\\./)+(${ROWS.slice(2).flat().join('|')})(/|$)`,
  message: 'The console uses the public GraphQL API, and of the source only src/json/.',
};

function importRule(room, row) {
  const later = ROWS.slice(row)
    .flat()
    .filter((other) => other !== room);
  const patterns = [
    { regex: '(^|/)(test|bench)/', message: 'The product does not import its tests.' },
    ...(room === 'store' ? [] : [SQL_DRIVERS]),
    ...later.map((other) => ({
      regex: other === 'index.ts' ? '^(\\.\\./)+index\\.ts$' : `^(\\.\\.?/)+${other}/`,
      message: `src/${room} may import only from the rows before it.`,
    })),
  ];
  if (room === 'json' || room === 'model') patterns.push(THE_HEAP);
  if (FRONT_DOORS.includes(room)) patterns.push(BEHIND_THE_SERVICE);
  return {
    files: [room.endsWith('.ts') ? `src/${room}` : `src/${room}/**/*.ts`],
    rules: { '@typescript-eslint/no-restricted-imports': ['error', { patterns }] },
  };
}

export default defineConfig(
  { ignores: ['dist/', 'coverage/', '**/generated/', 'src/http/console/bundle/'] },
  js.configs.recommended,
  typescript.configs.recommended,
  {
    languageOptions: { globals: globals.node },
    rules: { '@typescript-eslint/no-unused-vars': ['error', { ignoreUsingDeclarations: true }] },
  },
  {
    files: ['src/**/browser/*.js'],
    languageOptions: { globals: globals.browser },
  },
  {
    files: ['src/**/*.{ts,tsx}'],
    extends: [typescript.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/switch-exhaustiveness-check': [
        'error',
        { considerDefaultExhaustiveForUnions: true },
      ],
    },
  },
  {
    files: ['src/console/**/*.{ts,tsx}'],
    extends: [reactHooks.configs.flat.recommended],
    rules: { '@typescript-eslint/no-restricted-imports': ['error', { patterns: [SERVER_CODE] }] },
  },
  ROWS.flatMap((rooms, row) => rooms.map((room) => importRule(room, row))),
);
