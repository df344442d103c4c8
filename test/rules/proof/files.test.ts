/** The proof, on classes with fields of files, and for the routes of files. */
import { expect, test } from 'vitest';
import { FILE_ENTRIES } from '../../../src/versioning/file-records.ts';
import { Dice } from './dice.ts';
import { PEOPLE } from './documents.ts';
import { FILE_NODES, FILES } from './files.ts';
import { drawPolicies, drawUser, drawWidePolicies, STAFF } from './policies.ts';
import { Proof } from './prove.ts';
import { CHIEF, headersOf, startStage } from './stage.ts';
import { Viewer } from './viewer.ts';
import { CLOSED, kindsIn, openEverything } from './walk.ts';
import { DATABASE, drawWorld } from './world.ts';

const FIELDS = {
  Article: { cover: { '@type': 'Optional', '@class': 'sys:File' } },
  Author: { scans: { '@type': 'Set', '@class': 'sys:File' } },
  Section: { figure: { '@type': 'Optional', '@class': 'sys:File' } },
};
const MOST_SEEDS = 20;

/** From now on the side's databases have those fields, and all files, as uploads of these users. */
function addFiles(side, uploaders) {
  const { createDatabase } = side;
  side.createDatabase = async (classes) => {
    const made = await createDatabase(classes?.map((one) => ({ ...one, ...FIELDS[one['@id']] })));
    const { store } = made.repository.archive;
    const value = JSON.stringify({
      stamp: 0,
      uploaders,
      isUsed: false,
      keptUntil: Date.now() + 1e8,
    });
    await store.stageNodes(FILE_NODES);
    await store.writeEntries(FILES.map(({ id }) => ({ kind: FILE_ENTRIES, key: id, value })));
    return made;
  };
}

test('a ruled user gets the files of a filtered copy, in every field and filter', async () => {
  await using stage = await startStage();
  const everybody = [
    'admin',
    'anonymous',
    STAFF.name,
    CHIEF.name,
    ...PEOPLE.map((name) => `app:${name}`),
  ];
  for (const side of [stage.real, stage.copies]) addFiles(side, everybody);
  const { full } = await openEverything(stage.real);
  await stage.real.varve.deleteDatabase(DATABASE);
  const isOfFiles = (kind) =>
    /^File\.|^Class(_Filter|_Input|_Patch)?\.(cover|scans|figure)$/.test(kind);
  const wanted = new Set(kindsIn(full, CLOSED).values().filter(isOfFiles));
  expect(wanted).toContain('File.url');

  const proof = new Proof(stage, { wanted, policiesFor: drawWidePolicies });
  for (let seed = 1; seed <= MOST_SEEDS && proof.missing.size > 0; seed++) await proof.play(seed);
  expect(proof.report()).toEqual([]);
  expect([...proof.missing]).toEqual([]);
});

function mayUpload({ world, rights, branches }) {
  const pathsIn = (classes, type) =>
    classes.fieldsOf(type).flatMap(({ name, kind, range }) => {
      if (kind === 'subdocument') return pathsIn(classes, range).map((path) => `${name}.${path}`);
      return range === 'sys:File' ? name : [];
    });
  return branches.some((branch) => {
    const head = world.heads.get(branch);
    const scope = ['write', 'propose'].flatMap((right) => rights.scope(right, branch));
    return ['create', 'update']
      .flatMap((action) => rights.grants(scope, action, head))
      .some(({ covers, opens }) =>
        head.classes.tops.some(
          (type) => covers({ '@type': type }) && pathsIn(head.classes, type).some(opens),
        ),
      );
  });
}

test('the routes give a file to who sees it, and take one from who may write one', async () => {
  await using stage = await startStage();
  const { real } = stage;
  addFiles(real, ['admin']);
  const outcomes = new Set();
  for (let seed = 1; seed <= 4; seed++) {
    const dice = new Dice(seed);
    const world = await drawWorld(real, dice);
    for (let round = 0; round < 3; round++) {
      const policies = drawPolicies(dice, world);
      await world.database.rules.set(policies);
      const viewer = new Viewer(world, policies, drawUser(dice));
      const send = async (rest, options?) => {
        const url = `${real.url}/api/files/${DATABASE}${rest}`;
        const response = await fetch(url, { headers: headersOf(viewer.user), ...options });
        const text = await response.text();
        return [
          response.status,
          text.replace(/file_\w+/, '').replace(response.headers.get('X-Request-Id'), ''),
        ];
      };
      const seen = JSON.stringify(
        viewer.branches.map((name) => [
          ...viewer.stateOf(world.heads.get(name), viewer.rights.scope('read', name)).documents,
        ]),
      );
      const missing = await send(`/file_${'0'.repeat(40)}`);
      for (const { id, text } of FILES) {
        expect(await send(`/${id}`), `${seed} ${round}`).toEqual(
          seen.includes(id) ? [200, text] : missing,
        );
        const isHeld = [...world.heads.values()].some(({ documents }) =>
          JSON.stringify([...documents]).includes(id),
        );
        if (isHeld) outcomes.add(seen.includes(id) ? 'shown' : 'hidden');
      }
      const [status] = await send('?name=new', { method: 'POST', body: 'new' });
      expect(status, `${seed} ${round}`).toBe(mayUpload(viewer) ? 200 : 403);
      outcomes.add(status);

      // Few drawn users can write no file at all.
      await world.database.rules.set(
        policies.map((one) => ({ ...one, branches: { main: ['read'] } })),
      );
      expect((await send('?name=new', { method: 'POST', body: 'new' }))[0]).toBe(403);
    }
    await real.varve.deleteDatabase(DATABASE);
  }
  expect([...outcomes]).toEqual(expect.arrayContaining(['shown', 'hidden', 200]));
  expect(real.faults).toEqual([]);
});
