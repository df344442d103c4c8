import type { CodegenConfig } from '@graphql-codegen/cli';

const config: CodegenConfig = {
  schema: 'schema/shop.graphql',
  documents: 'test/clients/typed-operations.ts',
  generates: {
    'test/clients/generated/': {
      preset: 'client',
      config: {
        useTypeImports: true,
        enumsAsTypes: true,
        strictScalars: true,
        scalars: {
          // With the header `Varve-Numbers: string`, make these two outputs `string`.
          BigInt: { input: 'number | string', output: 'number' },
          BigFloat: { input: 'number | string', output: 'number' },
          DateTime: 'string',
          JSON: 'string',
          JSONValue: 'unknown',
        },
      },
    },
  },
};

export default config;
