import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { printTypes } from '../../src/cli/print-types.ts';
import { open } from '../../src/index.ts';
import { EMPTY_SCHEMA } from '../../src/model/definitions/compile.ts';
import { replaceDefinitions } from '../../src/model/definitions/edit.ts';
import { temporaryFolder } from '../support/folder.ts';
import { blocksOf } from '../support/manual.ts';
import { compile, linkPackages } from '../support/project.ts';
import { SHOP } from './fixtures.ts';

const TYPED = `
import { defineConfig, open, type DatabaseConfig } from 'varve';
import type { Classes } from './types.ts';

const shop = {
  extend(builder, types) {
    builder.objectField(types.Product, 'label', (t) => t.string({ resolve: ({ name }, _, { locale }) => name + locale }));
    // @ts-expect-error
    builder.objectField(types.Product, 'typo', (t) => t.string({ resolve: (product) => product.nmae }));
    builder.queryField('byStatus', (t) =>
      t.field({
        type: [types.Product],
        args: { status: t.arg({ type: types.Status }) },
        resolve: (_, { status }, { state }) => state.unrestricted.list('Product', { where: { status } }),
      }),
    );
    builder.mutationField('restock', (t) =>
      t.field({
        type: types.Product,
        args: { id: t.arg.id({ required: true }) },
        resolve: async (_, { id }, { transaction }) => (await transaction.update(id, { increment: { stock: 10 } })).document,
      }),
    );
    // @ts-expect-error
    builder.queryField('none', (t) => t.int({ resolve: (_, __, { state }) => state.count('Prodcut') }));
  },
  hooks: {
    Product: { beforeWrite: ({ document }) => document && { ...document, name: document.name.trim() } },
    // @ts-expect-error
    Maker: { beforeWrite: ({ document }) => void document?.name },
  },
} satisfies DatabaseConfig<Classes, { locale: string }>;

await open(defineConfig<Classes, { locale: string }>({ context: () => ({ locale: 'en' }), databases: { shop } }));
// @ts-expect-error
defineConfig<Classes>({ databases: { shop: { hooks: { Prodcut: {} } } } });`;

const DOCUMENTS = `
import type { TypedDocumentNode } from '@graphql-typed-document-node/core';
import { parse } from 'graphql';
import type { Database } from 'varve';

declare const shop: Database;
declare const query: TypedDocumentNode<{ name: string }, { id: string }>;
declare const text: String & { __apiType?: (variables: { id: string }) => { name: string } };

const names: (string | undefined)[] = [
  (await shop.graphql(query, { id: 'a' })).data?.name,
  (await shop.graphql(text, { id: 'a' })).data?.name,
  (await shop.graphql<{ name: string }>('{ name }', { any: 1 })).data?.name,
  (await shop.graphql<{ name: string }>(query, { id: 'a' })).data?.name,
  (await shop.transaction((tx) => tx.graphql(query, { id: 'a' }))).value.data?.name,
];
for await (const { data } of shop.subscribe(query, { id: 'a' })) names.push(data?.name);
(await shop.graphql(parse('{ a }'), { any: 1 })).data?.anything;
// @ts-expect-error
(await shop.graphql(query, { id: 'a' })).data?.nmae;
// @ts-expect-error
await shop.graphql(query, { id: 1 });`;

test('the compiler checks a configuration, and infers the result of a typed document', async () => {
  const cwd = temporaryFolder();
  linkPackages(cwd);
  await using varve = await open(join(cwd, 'data'));
  const classes = await (await varve.createDatabase('shop', { classes: SHOP })).classes();
  const files = {
    'package.json': '{ "type": "module" }',
    'types.ts': printTypes(replaceDefinitions(EMPTY_SCHEMA, classes)),
    'typed.ts': TYPED,
    'documents.ts': DOCUMENTS,
    'manual.ts': blocksOf('docs/configuration.md', 'js config'),
  };
  for (const [name, text] of Object.entries(files)) writeFileSync(join(cwd, name), text);
  expect(await compile(cwd, Object.keys(files).slice(1))).toBe('');
});
