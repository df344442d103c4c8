/** A branch's protection, as it is shown and as it is given. */
import type { InputObjectRef } from '@pothos/core';
import { validatorsOf, type Validator, type ValidatorInput } from '../../service/values.ts';
import { enumType, objectType, type Api } from '../schema/api.ts';
import type { Types } from '../schema/builder.ts';

const kindType = enumType<Validator['kind']>('ValidatorKind', 'How a validator decides.', {
  QUERY:
    'A GraphQL query on the staged state. It passes when every root field is null, an empty list, or an object of empty lists.',
  EXTERNAL: 'Pending until one of its reporters reports.',
  APPROVAL: 'Needs approvals by users with write access, other than the submitter.',
  FUNCTION: 'The function of this name that the program which runs Varve gave to `open`.',
});

const DESCRIPTIONS = {
  name: 'Unique on its branch.',
  kind: 'How it decides.',
  query: 'For `QUERY`: the text of the query.',
  approvals: 'For `APPROVAL`: how many are needed; one by default.',
  reporters: 'For `EXTERNAL`: the users who may report.',
};

const validatorType = objectType<ValidatorInput>(
  'Validator',
  'A check that a proposal must pass.',
  (t, api) => ({
    name: t.exposeString('name', { description: DESCRIPTIONS.name }),
    kind: t.expose('kind', { type: kindType(api), description: DESCRIPTIONS.kind }),
    query: t.exposeString('query', { nullable: true, description: DESCRIPTIONS.query }),
    approvals: t.exposeInt('approvals', { nullable: true, description: DESCRIPTIONS.approvals }),
    reporters: t.exposeStringList('reporters', {
      nullable: true,
      description: DESCRIPTIONS.reporters,
    }),
  }),
);

export const protectionType = objectType<string>(
  'Protection',
  'What a proposal must pass to change a branch.',
  (t, api) => ({
    validators: t.field({
      type: [validatorType(api)],
      description: 'Besides `schema`, which always runs.',
      resolve: (protection) => validatorsOf(protection),
    }),
  }),
);

export const validatorInputType = (api: Api): InputObjectRef<Types, ValidatorInput> =>
  api.builder.inputRef<ValidatorInput>(api.own('ValidatorInput')).implement({
    description: 'A check that a proposal must pass.',
    fields: (t) => ({
      name: t.string({ required: true, description: DESCRIPTIONS.name }),
      kind: t.field({ type: kindType(api), required: true, description: DESCRIPTIONS.kind }),
      query: t.string({ description: DESCRIPTIONS.query }),
      approvals: t.int({ description: DESCRIPTIONS.approvals }),
      reporters: t.stringList({ description: DESCRIPTIONS.reporters }),
    }),
  });
