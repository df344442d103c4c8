/** Proposals that a ruled user makes, and those of another that they look at, approve or commit. */
import { isDeepStrictEqual } from 'node:util';
import { leaksIn } from './answers.ts';
import { Classes } from './classes.ts';
import { writable } from './copy.ts';
import {
  copyCanMerge,
  divergenceOf,
  drawMutation,
  hasShiftingSight,
  keepsHiddenParts,
  MergeValues,
  pickMutation,
} from './merges.ts';
import { checkQuery, draw, requireEqual } from './reads.ts';
import { CHIEF } from './stage.ts';
import { Pair, sideOf, versionsOf } from './values.ts';
import { readDocuments } from './world.ts';
import { codeOf, judgeWrite, nameInCommits, readAndUndo } from './writes.ts';
import { judge, tidy } from './writing.ts';
import { WrittenValues } from './written-values.ts';

const APPROVAL = { name: 'second person', kind: 'APPROVAL', approvals: 1 };
/** What this finds is hidden in part, and is the detail of its validation. */
const NOSY = { name: 'nosy', kind: 'QUERY', query: '{ Content { title } }' };

async function getOpen({ database }) {
  const found = await database.proposals.list({ limit: 1 });
  return found.find(({ status }) => status === 'PENDING' || status === 'STALE');
}

/** As admin, commits the open proposal if that can be done, and gives what the branch then had. */
async function settle(side, branch, commits = true) {
  const proposal = await getOpen(side);
  const { proposals } = side.database;
  const isCommitted =
    proposal &&
    commits &&
    (await proposals.commit(proposal.id).then(
      () => true,
      () => false,
    ));
  if (proposal && !isCommitted) await proposals.abandon(proposal.id);
  return { isCommitted, ...(await readAndUndo(side, branch)) };
}

export async function checkOwnProposal(trial) {
  const { proof, lens, valueDice } = trial;
  const { world, copy, viewer, branch, commit, path, scope } = lens;
  const { rights, user } = viewer;
  const field = pickMutation(trial, '_submitMutation', '_submitMutation', '_proposeMerge');
  const from = valueDice.pick(viewer.branches.filter((one) => one !== branch));
  if (!field || (field.name === '_proposeMerge' && !from)) return checkQuery(trial);

  const values = new WrittenValues(valueDice, lens);
  const document = values.document(valueDice.chance(0.3));
  Object.assign(values.draws, {
    from: () => from,
    into: () => branch,
    entityId: () => document['@id'],
    baseVersion: () => values.version(document['@id']),
    newValue: () => (valueDice.chance(0.15) ? null : document),
    commitAt: () => '2199-01-01T00:00:00Z',
  });
  const drawn = await drawMutation(trial, field, values);
  const got = await proof.stage.real.call(path.ruled, drawn.ruled, user);
  const expected = await proof.stage.copies.call(path.copied, drawn.copied);
  const [after, copyAfter] = [await settle(world, branch), await settle(copy, branch)];
  const fail = (reason, details?) =>
    trial.fail(reason, { ...drawn.ruled, got, expected, ...details });
  proof.count('proposals of the user');

  const leaks = leaksIn(got, [drawn.ruled, [...rights.filter(scope, after).values()]], viewer);
  if (leaks.length > 0) return fail('A proposal shows something hidden', { leaks });
  if (got[0].data && !rights.has('propose', branch)) return fail('A forbidden proposal was taken');
  if (field.name === '_submitMutation') {
    // A value that the rules force may be the only change.
    if (got[0].data && /would change nothing/.test(expected[0].errors?.[0].message))
      return judgeWrite(trial, drawn, { got, expected: got, after, copyAfter }, 'propose');
    if (!expected[0].data || copyAfter.isCommitted)
      return judgeWrite(trial, drawn, { got, expected, after, copyAfter }, 'propose');
    return after.moved && fail('A proposal was committed that is invalid on the copy');
  }

  if (after.moved) {
    const verdict =
      after.keptClasses && judge(rights, branch, rights.scope('propose', branch), commit, after);
    if (
      !verdict ||
      verdict === 'refused' ||
      !keepsHiddenParts(lens, after, rights.scope('propose', branch))
    )
      return fail('A forbidden proposal was committed');
  }
  const isComparable = copyCanMerge(lens, from);
  if (codeOf(got) === 'FORBIDDEN' || !isComparable) return;
  const { status } = await world.database
    .branch(branch)
    .merge(from, { prefer: 'THEIRS', dryRun: true });
  if (
    status !== 'INVALID' &&
    !hasShiftingSight(lens, [...divergenceOf(commit, world.heads.get(from)), after])
  )
    requireEqual(trial, drawn, [got, expected], nameInCommits(user));
}

const MISSING = '0'.repeat(20);

const SUBMIT = `mutation ($id: ID, $version: Int!, $value: JSONValue) {
  it: _submitMutation(entityId: $id, baseVersion: $version, newValue: $value, message: "Please") { id }
}`;
const PROPOSE =
  'mutation ($from: String!) { it: _proposeMerge(from: $from, message: "Please") { id } }';

/** A change of any field of any document, and what that is in the copy. */
function drawDocumentProposal({ proof, lens }, values) {
  const { commit, viewer, scope, copy, branch } = lens;
  const { dice, classes } = values;
  const id = values.shortId(dice.pick(classes.concrete));
  const stored = commit.documents.get(id);
  if (!stored?.['@type']) return undefined;
  const fields = classes.fieldsOf(stored['@type']).filter(({ name }) => name !== 'name');
  const changes = dice
    .some(fields, 1, 3)
    .map((field) => [field.name, values.writer.value(classes, field, values.present)]);
  // This one is invalid, unless the document has the slug already.
  const taken = [...viewer.stateOf(commit, scope).documents.values()].find(
    ({ slug }) => slug,
  )?.slug;
  if (
    taken &&
    classes.fieldOf(stored['@type'], 'slug') &&
    dice.chance(proof.lacks('Violation') ? 0.9 : 0.15)
  )
    changes.push(['slug', taken]);
  const value = JSON.parse(JSON.stringify({ ...stored, ...Object.fromEntries(changes) }));
  const state = {
    classes,
    documents: tidy({ classes, documents: new Map([...commit.documents, [id, value]]) }),
  };
  const seen = viewer.rights.filter(scope, state).get(id);
  const head = copy.heads.get(branch);
  const variables = {
    id,
    version: new Pair(versionsOf(commit, id).length, versionsOf(head, id).length),
    value: new Pair(value, seen ? writable(head.classes, seen) : null),
  };
  return { query: SUBMIT, variables, states: [commit, state], isComparable: true };
}

function drawMergeProposal({ lens }, { dice }) {
  const { commit, branch, world } = lens;
  const from = dice.pick([...world.heads.keys()].filter((one) => one !== branch));
  if (!from) return undefined;
  const isComparable = copyCanMerge(lens, from);
  return {
    query: PROPOSE,
    variables: { from },
    states: divergenceOf(commit, world.heads.get(from)),
    isComparable,
  };
}

const ASKED = [
  '_proposal',
  '_proposals',
  '_at',
  '_branches',
  '_approveMutation',
  '_commitMutation',
  '_commitMutation',
  '_abandonMutation',
  '_proposalChanged',
];

/** Whether it changes a document in view that the policies which give `approve` do not open. */
function isBeyondReview({ viewer: { rights }, branch, commit, scope }, staged) {
  const reviewing = rights
    .scope('approve', branch)
    .filter((one) => scope.includes(one) && Object.values(one.classes).some(({ read }) => read));
  if (reviewing.length === 0) return false;
  const hasChanged = (id) => !isDeepStrictEqual(commit.documents.get(id), staged.documents.get(id));
  return [commit, staged].some((state) => {
    const reviewed = rights.filter(reviewing, state);
    return [...rights.filter(scope, state).keys()].some(
      (id) => hasChanged(id) && !reviewed.has(id),
    );
  });
}

export async function checkOthersProposal(trial) {
  const { proof, lens, schema, textDice, valueDice } = trial;
  const { stage } = proof;
  const { world, copy, viewer, branch, commit, path, scope } = lens;
  const { rights, user } = viewer;
  const roots = [schema.getQueryType(), schema.getMutationType(), schema.getSubscriptionType()];
  const name = textDice.weighted(ASKED, (one) => (proof.lacks(`.${one}`) ? 5 : 1));
  const root = roots.find((one) => one?.getFields()[name]);
  const id = new Pair('', '');
  // A staged state has no past of its own.
  const values = new MergeValues(valueDice, name === '_at' ? { ...lens, hasPast: false } : lens);
  const proposal = (valueDice.chance(0.6) ? drawDocumentProposal : drawMergeProposal)(
    trial,
    values,
  );
  if (!root || !proposal || !schema.getType('VarveProposal')) return checkQuery(trial);

  const sides = [
    [stage.real, world, 'ruled'],
    [stage.copies, copy, 'copied'],
  ];
  const validators = valueDice.pick([[], [], [APPROVAL], [APPROVAL], [NOSY]]);
  if (validators.length > 0) await world.database.branch(branch).protect(validators);
  if (validators.includes(APPROVAL)) await copy.database.branch(branch).protect(validators);
  /** The copy has the proposal only if it changes something there. */
  async function submit([side, { database }, key]) {
    const [{ data }] = await side.post(
      path[key],
      { query: proposal.query, variables: sideOf(proposal.variables, key) },
      CHIEF,
    );
    id[key] = data?.it.id ?? MISSING;
    if (key === 'ruled' || !data) return data;
    const [{ data: found }] = await side.call(path[key], {
      query: `{ _proposal(id: "${id[key]}") { changes { change } } }`,
    });
    if (found._proposal.changes.length > 0) return data;
    await database.proposals.abandon(id[key]);
    id[key] = MISSING;
  }
  const isWatching = name === '_proposalChanged';
  if (!isWatching) for (const side of sides) await submit(side);
  if (proposal.query === PROPOSE)
    await values.findConflicts((target) => target.merge(proposal.variables.from, { dryRun: true }));

  const refOf = (key) => `proposal/${id[key]}`;
  const { id: drawId } = values.draws;
  Object.assign(values.draws, {
    id: (place) => (place.call.name === '_proposal' ? id : drawId(place)),
    mutationId: () => id,
    ref: () => new Pair(refOf('ruled'), refOf('copied')),
    commit: () => 'f00d',
  });
  // Proposals cannot be removed, so the lists of those that have ended hold other cases' too.
  const { leaf, shareOf } = values;
  values.shareOf = (parent, field, key) =>
    ({ status: 1, ref: 1, commit: 0.1 })[key] ?? shareOf.call(values, parent, field, key);
  values.leaf = (type, place) =>
    type.name === 'VarveProposalStatus' ? 'PENDING' : leaf.call(values, type, place);
  const drawn = await draw(trial, schema, root, values, () => [root.getFields()[name]]);

  const answers = [];
  let staged;
  const readStaged = async () => {
    using state = await world.database.at(refOf('ruled')).catch(() => undefined);
    if (!state) return undefined;
    const classes = new Classes(await state.classes());
    return {
      classes,
      documents: await readDocuments(state),
      keptClasses: isDeepStrictEqual(classes.definitions, commit.classes.definitions),
    };
  };
  if (!isWatching) staged = await readStaged();
  for (const side of sides) {
    const [server, , key] = side;
    stage.onListening = () => submit(side);
    answers.push(await server.call(path[key], drawn[key], key === 'ruled' ? user : undefined));
    stage.onListening = undefined;
  }
  if (isWatching) staged = await readStaged();
  const [got, expected] = answers;
  const { approvers = [] } = (await getOpen(world)) ?? {};
  for (const [, { database }] of validators.length > 0 ? sides : [])
    await database.branch(branch).unprotect();
  const after = await settle(world, branch, false);
  await settle(copy, branch, false);
  const fail = (reason, details?) =>
    trial.fail(reason, { ...drawn.ruled, got, expected, proposal: proposal.variables, ...details });
  proof.count('proposals of another user');

  const seen = staged?.keptClasses ? [...rights.filter(scope, staged).values()] : [];
  const leaks = leaksIn(got, [drawn.ruled, seen], viewer);
  if (leaks.length > 0) return fail('A proposal shows something hidden', { leaks });
  const isAbandoned = name === '_abandonMutation' && got[0].data;
  if ((after.moved || approvers.length > 0 || isAbandoned) && !rights.has('approve', branch))
    return fail('A proposal was settled without the right');
  if (after.moved && validators.length > 0)
    return fail('A proposal was committed against its validators');
  if (
    after.moved &&
    !drawn.operation.given.resolutions &&
    !isDeepStrictEqual(after.documents, staged.documents)
  )
    return fail('A proposal left other data than it had staged');

  // Who sees another's proposal, and may approve changes to hidden documents, is not promised.
  const takesPart =
    rights.has('approve', branch) || (rights.has('propose', branch) && root === roots[0]);
  const isPlain =
    staged?.keptClasses &&
    !validators.includes(NOSY) &&
    !hasShiftingSight(lens, [...proposal.states, staged]);
  // Hidden data may make a proposal invalid that is valid in the copy.
  if (!staged)
    return requireEqual({ ...trial, fail() {} }, drawn, [got, expected], nameInCommits(user));
  if (!takesPart || !isPlain || !proposal.isComparable) return;
  if (codeOf(got) === 'FORBIDDEN' && !keepsHiddenParts(lens, staged)) return;
  if (!after.moved && isBeyondReview(lens, staged)) return proof.count('proposals beyond review');
  if (requireEqual({ ...trial, fail }, drawn, [got, expected], nameInCommits(user)))
    proof.count('proposals of another user that equal the copy');
}
