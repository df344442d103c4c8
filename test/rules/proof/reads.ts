/** Holds a ruled user's queries and subscriptions equal to admin's on the copy. */
import { isDeepStrictEqual } from 'node:util';
import { comparable, hasContent, leaksIn, mapFields, withPlainNodeIds } from './answers.ts';
import { restoreBranches } from './copy.ts';
import { kindOf, Operation } from './operations.ts';
import { sideOf, Values } from './values.ts';
import { chainOf } from './world.ts';

/** Root fields that have much to them are drawn more often. */
const WEIGHTS = {
  'Query.Class': 4,
  'Query._at': 3,
  'Query.Class_by_id': 3,
  'Query.Class_connection': 2,
  'Query.Class_search': 2,
  'Query._classes': 0.3,
  'Query._frames': 0.3,
  'Query._mergeDocument': 0.3,
  // These are for `proposals.ts`, which makes some.
  'Query._proposal': 0,
  'Query._proposals': 0,
  'Subscription._proposalChanged': 0,
};

/** Draws an operation with one root field, and gives what each side is sent. */
export async function draw({ proof, lens, textDice }, schema, root, values, pickFields?) {
  const operation = new Operation(schema, textDice, values, proof.missing);
  const fields = pickFields?.(operation) ?? [
    operation.pickRoot(root, (kind) => WEIGHTS[kind] ?? 1),
  ];
  const { query, variables } = operation.write(root, fields);
  await values.fillCursors(
    async (request) => (await proof.stage.real.call(lens.path.ruled, request))[0],
  );
  const [ruled, copied] = ['ruled', 'copied'].map((side) => ({
    query,
    variables: sideOf(variables, side),
  }));
  return { operation, ruled, copied };
}

/** Fails the trial unless both answers are equal, and notes the fields that they had. */
export function requireEqual(
  { proof, lens, fail },
  { operation, ruled },
  [got, expected],
  writer?,
) {
  const commits = [
    ...lens.world.commits.values(),
    ...lens.copy.commits.values(),
    ...lens.copy.heads.values(),
  ];
  const isCommit = (hash) =>
    writer !== undefined || commits.some(({ stored }) => stored.id === hash);
  const plain = (results) => comparable(results, operation, { isCommit, writer });
  // A ruled user sees first parents only, but a merge that was just made on the copy has two.
  const firstOnly = ({ name }, value) => (name === 'parents' ? value.slice(0, 1) : value);
  const copied = plain(
    expected.map((one) => ({ ...one, data: mapFields(one.data, operation, firstOnly) })),
  );
  if (!isDeepStrictEqual(plain(got), copied))
    return fail('The answer differs from the copy', {
      ...ruled,
      got: plain(got),
      expected: copied,
    });

  const cover = ({ used }) => used.forEach((kind) => proof.covered.add(kind));
  for (const { data } of got) mapFields(data, operation, cover);
  // An argument has also been tried if all that it led to is an error, or no event.
  for (const { used } of operation.roots) cover({ used: used.slice(1) });
  return plain;
}

async function compare(trial, drawn, ask) {
  const { proof, lens } = trial;
  const { real, copies } = proof.stage;
  const got = await ask(real, lens.path.ruled, drawn.ruled, lens.viewer.user);
  const expected = await ask(copies, lens.path.copied, drawn.copied);
  const plain = requireEqual(trial, drawn, [got, expected]);
  if (got.some(({ errors }) => errors)) proof.count('answers with errors');
  if (!plain || !got.some(({ data }) => hasContent(data))) return;
  proof.count('answers with content');
  const full = await ask(real, lens.path.ruled, drawn.ruled);
  const differs =
    full.every(({ errors }) => !errors) && !isDeepStrictEqual(plain(got), plain(full));
  if (differs) proof.count("answers with content, other than admin's on the full data");
}

/** The full schema's fields, as far as the user has any of their kind. They may be closed ones. */
function withClosedNames(values, schema) {
  const types = Object.values(schema.getTypeMap()).filter((type) => type.getFields);
  const kinds = new Set(
    types.flatMap((type) => Object.keys(type.getFields()).map((name) => kindOf(type.name, name))),
  );
  const allows = values.allows.bind(values);
  return Object.assign(values, {
    allows: (type, field) => kinds.has(kindOf(type.name, field.name)) && allows(type, field),
  });
}

export async function checkQuery(trial) {
  const values = new Values(trial.valueDice, trial.lens);
  const namesClosed = trial.textDice.chance(0.06);
  if (namesClosed) withClosedNames(values, trial.schema);
  const schema = namesClosed ? await trial.getFullSchema() : trial.schema;
  const overHttp = trial.valueDice.chance(0.2);
  trial.proof.count('queries');
  await compare(
    trial,
    await draw(trial, schema, schema.getQueryType(), values),
    (side, path, request, user) =>
      user && overHttp ? side.post(path, request, user) : side.call(path, request, user),
  );
}

/** Without `after`, the branch is set back first, and its commits arrive once the subscriber listens. */
export async function checkSubscription(trial) {
  const { proof, lens, schema, valueDice } = trial;
  const { stage } = proof;
  const { world, copy, branch, commit } = lens;
  const start = valueDice.pick(chainOf(commit).filter(({ classes }) => classes === commit.classes));
  if (!schema.getSubscriptionType() || !copy.commits.get(start.id).parents)
    return checkQuery(trial);
  const drawn = await draw(
    trial,
    schema,
    schema.getSubscriptionType(),
    new Values(valueDice, lens),
  );
  proof.count('subscriptions');
  await compare(trial, drawn, async (side, ...request) => {
    if (drawn.operation.given.after) return side.post(...request);
    const [{ repository, heads }, from] =
      side === stage.real ? [world, start] : [copy, copy.commits.get(start.id)];
    await restoreBranches(repository, new Map([...heads, [branch, from]]));
    stage.onListening = () => restoreBranches(repository, heads);
    const results = await side.post(...request);
    await stage.onListening();
    stage.onListening = undefined;
    return results;
  });
}

/**
 * Asks for anything, across scopes and also without `history`. Nothing may show that the user can
 * see nowhere, and a closed ref must be answered as one that does not exist.
 */
export async function checkOpenQuery(trial) {
  const { proof, lens, schema, valueDice, fail } = trial;
  const { ruled, copied } = await draw(
    trial,
    schema,
    schema.getQueryType(),
    new Values(valueDice, lens),
  );
  const ask = (request) => proof.stage.real.call(lens.path.ruled, request, lens.viewer.user);
  const got = await ask(ruled);
  proof.count('open queries');
  const leaks = leaksIn(got, ruled, lens.viewer);
  if (leaks.length > 0) fail('The answer shows something hidden', { ...ruled, leaks, got });
  if (isDeepStrictEqual(ruled, copied)) return;

  const closed = lens.refs.filter((pair) => pair.ruled !== pair.copied);
  const print = (results) =>
    closed.reduce(
      (text, pair) => text.replaceAll(pair.ruled, pair.copied),
      withPlainNodeIds(
        JSON.stringify(
          results.map(({ data, errors }) => [data, errors?.map(({ message }) => message)]),
        ),
      ),
    );
  const expected = await ask(copied);
  proof.count('open queries that name a closed ref');
  if (print(got) !== print(expected))
    fail('A closed ref is told from a missing one', { ...ruled, got, expected });
}
