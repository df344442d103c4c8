import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { openFolder } from '../library/lakes.ts';
import { temporaryFolder } from '../support/folder.ts';

const withoutKeywords = (value) =>
  JSON.parse(JSON.stringify(value, (key, inner) => (/^@(id|type)$/.test(key) ? undefined : inner)));

/** A new database, and a function that imports a file of a name and content into it. */
export async function openImporter(classes?) {
  const folder = temporaryFolder();
  const varve = await openFolder();
  const database = await varve.createDatabase('data');
  if (classes) await database.setSchema(classes);
  async function bring(name, content, options = {}) {
    const notes = [];
    writeFileSync(join(folder, name), content);
    const onNote = (note) => notes.push(note);
    return { ...(await database.importFile(join(folder, name), { ...options, onNote })), notes };
  }
  /** The fields of a class's documents, in the order of their ids. */
  const rows = async (type) => (await database.list(type)).map(withoutKeywords);
  return { varve, database, bring, rows };
}

/** Imports one file into a new database. `rows` are those of the first class. */
export async function imported(name, content, options?) {
  const { bring, rows } = await openImporter();
  const result = await bring(name, content, options);
  return { ...result, rows: await rows(result.inferred['@id']) };
}
