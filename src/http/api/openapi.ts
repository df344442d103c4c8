/** Describes the table of endpoints in OpenAPI 3.1. */
import type { Endpoint } from './endpoint.ts';
import type { Parameter } from './parameters.ts';

export type Described = Omit<Endpoint, 'handle'>;

const RESOURCE_PATH =
  'A resource path such as `org/db` or `org/db/local/branch/main`. Its slashes are not encoded.';

const ERROR_SCHEMA = {
  type: 'object',
  required: ['api:status', 'api:message', 'api:request_id'],
  properties: {
    '@type': { type: 'string' },
    'api:status': { type: 'string' },
    'api:message': { type: 'string' },
    'api:request_id': { type: 'string' },
    'api:error': { type: 'object', properties: { '@type': { type: 'string' } } },
  },
};

export function describeApi(endpoints: readonly Described[], version: string): object {
  const paths: Record<string, Record<string, object>> = {};
  for (const row of endpoints) {
    const template = row.path.replace(/:(\w+)/g, '{$1}').replace('*', '{path}');
    (paths[template] ??= {})[row.method.toLowerCase()] = describeOperation(row, template);
  }
  return {
    openapi: '3.1.0',
    info: { title: 'Varve', version },
    // Relative to this description, so that it holds under any base path.
    servers: [{ url: '..' }],
    security: [{ basic: [] }, { bearer: [] }, {}],
    paths,
    components: {
      securitySchemes: {
        basic: { type: 'http', scheme: 'basic' },
        bearer: { type: 'http', scheme: 'bearer', bearerFormat: 'JWT' },
      },
      responses: {
        Error: {
          description: 'The request was refused, and changed nothing.',
          content: { 'application/json': { schema: ERROR_SCHEMA } },
        },
      },
    },
  };
}

function describeOperation(row: Described, template: string): object {
  const { method, summary, input = {}, content, answer } = row;
  const declared = Object.entries(input);
  const isInBody = !content && (method === 'POST' || method === 'PUT') && declared.length > 0;
  const inPath = Array.from(template.matchAll(/\{(\w+)\}/g), ([, name]) => ({
    name,
    in: 'path',
    required: true,
    schema: { type: 'string' },
    ...(name === 'path' && { description: RESOURCE_PATH }),
  }));
  const answers = Object.entries(typeof answer === 'string' ? { 200: answer } : answer);
  return {
    operationId: [method.toLowerCase(), ...(template.match(/[a-z]+/g) ?? []).slice(1)].join('_'),
    tags: [template.split('/')[2] || 'db'],
    summary,
    parameters: [...inPath, ...(isInBody ? [] : declared.map(describeQueryParameter))],
    requestBody: isInBody ? describeJsonBody(declared) : content && describeContent(content),
    responses: {
      ...Object.fromEntries(answers.map(([status, description]) => [status, { description }])),
      default: { $ref: '#/components/responses/Error' },
    },
  };
}

type Declaration = readonly [name: string, parameter: Parameter<unknown>];

function describeQueryParameter([name, parameter]: Declaration): object {
  const { description, ...schema } = schemaOf(parameter);
  const value = parameter.fromQuery ? { content: { 'application/json': { schema } } } : { schema };
  return { name, in: 'query', description, required: parameter.isRequired ?? false, ...value };
}

function describeJsonBody(declared: readonly Declaration[]): object {
  const properties = Object.fromEntries(declared.map(([name, one]) => [name, schemaOf(one)]));
  const required = declared.filter(([, { isRequired }]) => isRequired).map(([name]) => name);
  const schema = { type: 'object', properties, required };
  return { required: required.length > 0, content: { 'application/json': { schema } } };
}

const describeContent = ({ description, mediaTypes }: NonNullable<Described['content']>) => ({
  description,
  content: Object.fromEntries(mediaTypes.map((type) => [type, {}])),
});

const schemaOf = ({ schema, description, aliases, fallback }: Parameter<unknown>) => ({
  ...schema,
  description: aliases ? `${description} Also called \`${aliases.join('`, `')}\`.` : description,
  default: fallback,
});
