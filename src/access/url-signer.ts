/**
 * Signs the URLs of files. The key is kept in an internal database, so that every server and worker of
 * a store accepts what another has signed. It is made when the first URL is.
 */
import { createHmac, randomBytes, timingSafeEqual } from 'node:crypto';
import { JSON_MARK } from '../model/document.ts';
import type { StoredId } from '../model/stored-iri.ts';
import type { Catalog } from '../versioning/catalog.ts';
import { MAIN_BRANCH } from '../versioning/names.ts';
import { ADMIN } from './rights.ts';

const KEY_ID = 'Key/file-urls' as StoredId;
const KEY_BYTES = 32;

export class UrlSigner {
  readonly #catalog: Catalog;
  #key: Promise<string> | undefined;

  constructor(catalog: Catalog) {
    this.#catalog = catalog;
  }

  async sign(text: string): Promise<string> {
    this.#key ??= this.#readKey().catch((error: unknown) => {
      this.#key = undefined;
      throw error;
    });
    return createHmac('sha256', await this.#key)
      .update(text)
      .digest('base64url');
  }

  async hasSigned(text: string, signature: string): Promise<boolean> {
    const [expected, given] = [Buffer.from(await this.sign(text)), Buffer.from(signature)];
    return expected.length === given.length && timingSafeEqual(expected, given);
  }

  /** Of processes that make a key together, one commits first, and the others run again and find it. */
  async #readKey(): Promise<string> {
    const repository = await this.#catalog.internal('keys');
    const user = ADMIN.name;
    return repository.write(
      MAIN_BRANCH,
      { user, author: user, message: 'Make the key for the URLs of files' },
      async (transaction) => {
        const [found] = await transaction.getDocuments([KEY_ID]);
        if (found) return (found.body[JSON_MARK] as { secret: string }).secret;
        const secret = randomBytes(KEY_BYTES).toString('base64url');
        await transaction.store([{ '@id': KEY_ID, secret }], { mode: 'insert', rawJson: true });
        await transaction.commit();
        return secret;
      },
      { user, authorize() {} },
    );
  }
}
