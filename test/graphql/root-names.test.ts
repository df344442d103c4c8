import { buildSchema } from 'graphql';
import { expect, test } from 'vitest';
import { open } from '../../src/index.ts';
import { temporaryFolder } from '../support/folder.ts';
import { classOf } from './fixtures.ts';

/** The root fields of the first release. Any other must come from `Names.addedRootField`. */
const RELEASED = new Set(
  `_ChangeSet _abandonMutation _approveMutation _at _branches _cherryPick _classes _commit
  _commitAdded _commitGraph _commitInfo _commitMutation _count _createBranch _createTag
  _deleteBranch _deleteDocuments _deleteTag _diff _document _documents _frames _getDocument
  _head _history _insertDocuments _log _merge _mergeBase _migrate _patch _proposal
  _proposalChanged _proposals _proposeMerge _protectBranch _rebase _reflog _refsChanged
  _replaceDocuments _reportValidation _requireVersion _reset _revert _setSchema _squash
  _submitMutation _tags _unprotectBranch _woql node`.split(/\s+/),
);

test('a class keeps its name beside a root field that is newer than the release', async () => {
  await using varve = await open(temporaryFolder());
  await varve.createDatabase('empty');
  const empty = buildSchema(await varve.sdl('admin/empty'));
  const added = [empty.getQueryType(), empty.getMutationType(), empty.getSubscriptionType()]
    .flatMap((root) => Object.keys(root.getFields()))
    .filter((name) => !RELEASED.has(name));
  expect(added).toEqual(expect.arrayContaining(['_rules', '_classesSdl', '_applyClasses']));

  const classes = added.map((name) => classOf(name, { mine: 'xsd:string' }));
  const database = await varve.createDatabase('taken', { classes });
  await database.insert(added.map((name) => ({ '@type': name, mine: name })));

  const lists = added.map((name) => `${name} { mine }`).join(' ');
  expect(await database.graphql(`{ ${lists} _rules_ { policies } }`)).toMatchObject({
    data: {
      ...Object.fromEntries(added.map((name) => [name, [{ mine: name }]])),
      _rules_: { policies: [] },
    },
  });
});
