import { expect, test } from 'vitest';
import { open } from '../../src/index.ts';
import { temporaryFolder } from '../support/folder.ts';

const CLASSES = `
  type Author @key(fields: ["name"]) { name: String! }
  type Post @key(fields: ["slug"]) { slug: String!  likes: Int!  by: Author! @backlink(name: "posts") }`;
const DOCUMENTS = [
  ...['ann', 'ben', 'cy'].map((name) => ({ '@type': 'Author', name })),
  { '@type': 'Post', slug: 'a', likes: 0, by: 'Author/ann' },
  { '@type': 'Post', slug: 'b', likes: 5, by: 'Author/ann' },
  { '@type': 'Post', slug: 'c', likes: 9, by: 'Author/ben' },
];

test.each([0, 256])(
  'where takes a named backlink, with indexes from %i documents',
  async (minDocuments) => {
    await using varve = await open({ data: temporaryFolder(), indexes: { minDocuments } });
    const blog = await varve.createDatabase('blog', { classes: CLASSES, documents: DOCUMENTS });
    const names = async (posts, reader = blog) =>
      (await reader.list('Author', { where: { posts } })).map(({ name }) => name);
    expect(await names('Post/c')).toEqual(['ben']);
    expect(await names({ in: ['Post/a', 'Post/b'] })).toEqual(['ann']);
    expect(await names(null)).toEqual(['cy']);
    expect(await names({ someHave: {} })).toEqual(['ann', 'ben']);
    expect(await names({ someHave: { likes: { lt: 9 } } })).toEqual(['ann']);
    expect(await names({ allHave: { likes: { gt: 0 } } })).toEqual(['ben', 'cy']);

    await expect(names({ some: {} })).rejects.toThrow('someHave');
    await expect(names({ someHave: 'Post/a' })).rejects.toThrow('the fields of Post');
    await expect(names({ someHave: { lieks: 1 } })).rejects.toThrow('Post has no field "lieks"');
    await expect(names({ someHave: { likes: undefined } })).rejects.toThrow('likes is undefined');
    await expect(names(7)).rejects.toThrow('expected an id');

    const classes = { Author: { read: {} }, Post: { read: { where: { likes: { lt: 9 } } } } };
    await blog.rules.set([{ name: 'all', who: 'anyone', branches: { main: ['read'] }, classes }]);
    expect(await names(null, blog.as({ name: 'guest' }))).toEqual(['ben', 'cy']);
  },
);
