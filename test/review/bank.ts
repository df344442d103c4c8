/** A bank on a real server, with a user for each part in a review. */
import { expect, onTestFinished } from 'vitest';
import { keyed, optional } from '../graphql/fixtures.ts';
import { basic, postGraphQL, startTestServer } from '../support/server.ts';

export const READ = [
  'instance_read_access',
  'schema_read_access',
  'commit_read_access',
  'meta_read_access',
  'class_frame',
  'clone',
  'fetch',
];
export const WRITE = [...READ, 'instance_write_access', 'commit_write_access', 'branch', 'rebase'];

const ROLES = { reader: READ, proposer: [...READ, 'branch'], writer: WRITE };
const USERS = { rita: 'reader', audit: 'reader', pia: 'proposer', walt: 'writer', wendy: 'writer' };

export const BANK = [
  keyed('Account', { name: 'xsd:string', balance: 'xsd:decimal', note: optional('xsd:string') }),
];

export const NO_OVERDRAFT = {
  name: 'no overdraft',
  kind: 'QUERY',
  query: '{ Account(filter: {balance: {lt: 0}}) { name balance } }',
};
export const FRAUD_CHECK = { name: 'fraud check', kind: 'EXTERNAL', reporters: ['audit'] };
export const SECOND_PERSON = { name: 'second person', kind: 'APPROVAL', approvals: 1 };

const PROPOSAL =
  'id status ref version committer staleBecause approvers validations { validator status detail }';

/** The data of an operation, or its first error with the extensions at the top. */
export function clientOf(server, user, path = 'admin/bank') {
  const Authorization = user && basic(user, user === 'admin' ? 'root' : `${user}-secret`);
  const post = (query, variables?) =>
    postGraphQL(`${server.url}/api/graphql/${path}`, query, variables, { Authorization });
  async function ask(query, variables?) {
    const { data, errors } = await post(query, variables);
    return errors ? { ...errors[0], ...errors[0].extensions } : Object.values(data)[0];
  }
  const onProposal =
    (field) =>
    (id, rest = '') =>
      ask(`mutation ($id: ID!) { ${field}(mutationId: $id, ${rest}) { ${PROPOSAL} } }`, { id });
  return {
    post,
    ask,
    on: (branch) => clientOf(server, user, `${path}/local/branch/${branch}`),
    submit: (name, baseVersion, newValue, commitAt?) =>
      ask(
        `mutation ($id: ID!, $baseVersion: Int!, $newValue: JSONValue, $commitAt: DateTime) {
          _submitMutation(entityId: $id, baseVersion: $baseVersion, newValue: $newValue, commitAt: $commitAt) { ${PROPOSAL} } }`,
        {
          id: `Account/${name}`,
          baseVersion,
          newValue: newValue && { name, ...newValue },
          commitAt,
        },
      ),
    propose: (from) => ask(`mutation { _proposeMerge(from: "${from}") { ${PROPOSAL} } }`),
    read: (id, fields = PROPOSAL) =>
      ask(`query ($id: ID!) { _proposal(id: $id) { ${fields} } }`, { id }),
    report: (id, status = 'SUCCEEDED', rest = '') =>
      onProposal('_reportValidation')(id, `validator: "fraud check", status: ${status}, ${rest}`),
    approve: onProposal('_approveMutation'),
    commit: onProposal('_commitMutation'),
    abandon: onProposal('_abandonMutation'),
    protect: (...validators) =>
      ask(
        'mutation ($validators: [VarveValidatorInput!]!) { _protectBranch(name: "main", validators: $validators) { name } }',
        { validators },
      ),
    account: (name) => ask(`{ Account_by_id(id: "Account/${name}") { balance _version } }`),
    set: (name, fields) =>
      ask(`mutation { updateAccount(id: "Account/${name}", set: {${fields}}) { _version } }`),
  };
}

export async function openBank(options = {}) {
  const server = await startTestServer(options);
  onTestFinished(async () => {
    await server.close();
    expect(server.logs.filter(({ err }) => err)).toEqual([]);
  });
  const accounts = ['ada', 'bob'].map((name) => ({ '@type': 'Account', name, balance: 100 }));
  await server.createDatabase('bank', BANK, accounts);
  const setUp = [
    ...Object.entries(ROLES).map(
      ([name, actions]) => `_createRole(name: "${name}", actions: [${actions}]) { name }`,
    ),
    ...Object.entries(USERS).flatMap(([name, role]) => [
      `_createUser(name: "${name}", password: "${name}-secret") { name }`,
      `_grant(user: "${name}", scope: "admin/bank", roles: ["${role}"])`,
    ]),
  ];
  const { errors } = await server.graphql(
    '_system',
    `mutation { ${setUp.map((field, at) => `f${at}: ${field}`).join(' ')} }`,
  );
  expect(errors).toBeUndefined();
  const clients = ['admin', ...Object.keys(USERS)].map((user) => [user, clientOf(server, user)]);
  return { server, system: clientOf(server, 'admin', '_system'), ...Object.fromEntries(clients) };
}

export const statuses = ({ validations }) => validations.map(({ status }) => status);
