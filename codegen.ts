import type { CodegenConfig } from '@graphql-codegen/cli';

const typed = (schema: string, documents: string[], scalars = {}) => ({
  schema,
  documents,
  preset: 'client' as const,
  presetConfig: { fragmentMasking: false },
  config: {
    useTypeImports: true,
    enumsAsTypes: true,
    strictScalars: true,
    scalars: {
      // With the header `Varve-Numbers: string`, make these two outputs `string`.
      BigInt: { input: 'number | string', output: 'number' },
      BigFloat: { input: 'number | string', output: 'number' },
      DateTime: 'string',
      // It is answered as text, and takes text or any JSON.
      JSON: { input: 'unknown', output: 'string' },
      JSONValue: 'unknown',
      ...scalars,
    },
  },
});

const config: CodegenConfig = {
  // Node.js runs the generated files as they are, so their imports name the extension.
  emitLegacyCommonJSImports: false,
  importExtension: '.ts',
  generates: {
    'test/clients/generated/': typed('schema/shop.graphql', ['test/clients/typed-operations.ts']),
    'test/clients/possible-types.json': {
      schema: 'schema/shop.graphql',
      plugins: ['fragment-matcher'],
    },
    // The console's operations use only what every database has, so any one's SDL will do.
    'src/console/generated/data/': typed(
      'schema/shop.graphql',
      ['src/console/**/*.{ts,tsx}', '!src/console/{generated,session}/**'],
      { JSONValue: '../../../json/value.ts#Json' },
    ),
    'src/console/generated/system/': typed('schema/_system.graphql', ['src/console/session/*.ts']),
  },
};

export default config;
