/** What one user can do with the files of one database. */
import type { UrlSigner } from '../access/url-signer.ts';
import type { Activity } from '../common/activity.ts';
import type { Budget } from '../common/budget.ts';
import { DetailedError } from '../common/detailed-error.ts';
import { VarveError } from '../common/errors.ts';
import { limitExceeded } from '../common/limits.ts';
import { isFileId, type FileId } from '../model/files.ts';
import { show } from '../model/report.ts';
import type { DatabaseRecord } from '../store/store.ts';
import type { ByteSource } from '../tree/file-chunks.ts';
import { loadFileInfo, readFile, type ByteRange, type FileInfo } from '../tree/file-nodes.ts';
import { readFileLabel } from '../versioning/file-label.ts';
import { readFileRecords } from '../versioning/file-records.ts';
import { Staging } from '../versioning/write/staging.ts';
import type { Authorizer } from './authorizer.ts';
import { FileAccess } from './file-access.ts';

/** What a transfer of a file holds at most: a batch of chunks, and what is on its way. */
const TRANSFER_BYTES = 2 * 1024 * 1024;
const UNKNOWN_TYPE = 'application/octet-stream';

export interface Upload {
  readonly name: string;
  /** By default, the name's extension tells. */
  readonly type?: string;
  readonly bytes: ByteSource;
  /** If it is known beforehand, a file that is too large is refused at once. */
  readonly size?: number;
}

export interface OpenFile extends FileInfo {
  read(range?: ByteRange): AsyncGenerator<Buffer>;
}

/** The query of a signed URL. */
export interface Signed {
  /** In seconds since 1970. */
  readonly expires: number;
  readonly signature: string;
}

export interface FileServices {
  readonly signer: UrlSigner;
  readonly activity: Activity;
}

export class StoredFiles {
  readonly #record: DatabaseRecord;
  readonly #authorizer: Authorizer;
  readonly #access: FileAccess;
  readonly #services: FileServices;

  constructor(record: DatabaseRecord, authorizer: Authorizer, services: FileServices) {
    this.#record = record;
    this.#authorizer = authorizer;
    this.#access = new FileAccess(authorizer);
    this.#services = services;
  }

  /** Whether only a policy could let the user upload. */
  get isRuled(): boolean {
    return this.#authorizer.isRuled('writeDocuments');
  }

  /** Once it has answered, the file is durable, and stays for a day even if nothing holds it. */
  async upload(upload: Upload): Promise<FileInfo> {
    const { budget, user } = this.#authorizer;
    await this.#access.authorizeUpload();
    const label = readFileLabel({ name: upload.name, type: await typeOf(upload) });
    using staging = new Staging(this.#access.archive);
    const adding = staging.files.add(label, this.#limited(upload, budget), user);
    return await budget.untimed(adding);
  }

  /** A file that the user may not read is not found. */
  async open(id: string): Promise<OpenFile> {
    if (!isFileId(id) || (await this.#access.refusedAmong([id])).size > 0) throw noSuchFile(id);
    return this.#open(id);
  }

  /** For whoever brings a signed URL, whatever their rights. */
  async openSigned(id: string, { expires, signature }: Signed): Promise<OpenFile> {
    if (!(await this.#services.signer.hasSigned(this.#textToSign(id, expires), signature)))
      throw new VarveError('FORBIDDEN', "The URL's signature is not valid");
    if (expires * 1000 <= Date.now())
      throw new VarveError('FORBIDDEN', 'The URL has expired. Read the field again for a new one');
    const [record] = await readFileRecords(this.#access.archive.store, [id as FileId]);
    if (!record) throw noSuchFile(id);
    return this.#open(id as FileId);
  }

  /**
   * The path and query of a signed URL, for a file that the user has been shown. It stays the same for
   * half of its time, so that a browser can use what it has cached.
   */
  async signedPath(id: FileId): Promise<string> {
    const half = this.#services.activity.limits.fileUrlMs / 2;
    const expires = Math.ceil(((Math.floor(Date.now() / half) + 2) * half) / 1000);
    const signature = await this.#services.signer.sign(this.#textToSign(id, expires));
    const path = [this.#record.organization, this.#record.name, id].map(encodeURIComponent);
    return `/api/files/${path.join('/')}?expires=${expires}&signature=${signature}`;
  }

  /** A database's id is never reused, so a URL cannot open a later database of the same name. */
  #textToSign(id: string, expires: number): string {
    return JSON.stringify([this.#record.id, id, expires]);
  }

  async #open(id: FileId): Promise<OpenFile> {
    const { nodes, store } = this.#access.archive;
    const { budget } = this.#authorizer;
    const file = await loadFileInfo(nodes, id);
    return {
      ...file,
      async *read(range) {
        using memory = budget.reserve();
        memory.hold(Math.min(file.size, TRANSFER_BYTES));
        yield* readFile(store, id, range);
      },
    };
  }

  async *#limited({ bytes, size = 0 }: Upload, budget: Budget): AsyncGenerator<Uint8Array> {
    const { activity } = this.#services;
    const { limits } = activity;
    const tooLarge = () => {
      const { code, message } = limitExceeded(limits, 'fileBytes');
      return new DetailedError(code, message, {
        reason: 'body_too_large',
        limit: limits.fileBytes,
      });
    };
    if (size > limits.fileBytes) throw tooLarge();
    using memory = budget.reserve();
    let [arrived, leave] = [0, undefined as (() => void) | undefined];
    try {
      for await (const piece of bytes) {
        if (!(piece instanceof Uint8Array))
          throw new VarveError('BAD_INPUT', 'A file must be given as bytes');
        budget.checkBulk();
        if (arrived < TRANSFER_BYTES) memory.hold(Math.min(piece.length, TRANSFER_BYTES));
        if ((arrived += piece.length) > limits.fileBytes) throw tooLarge();
        if (arrived > limits.apiBodyBytes) leave ??= activity.admitTransfer();
        yield piece;
      }
    } finally {
      leave?.();
    }
  }
}

/** Clients that know nothing of a file call it `application/octet-stream`, so that counts as no type. */
async function typeOf({ name, type = UNKNOWN_TYPE }: Upload): Promise<string> {
  if (type !== UNKNOWN_TYPE) return type;
  const { lookup } = await import('mrmime');
  return (/\.\w+$/.test(name) && lookup(name)) || UNKNOWN_TYPE;
}

const noSuchFile = (id: string) =>
  new VarveError('NOT_FOUND', `There is no file ${show(id)} that you have uploaded or can read`);
