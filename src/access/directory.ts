/** All users, roles, organizations, capabilities and rules at one moment, and what follows from them. */
import { escapeFragment } from '../model/escape.ts';
import {
  BUILT_IN,
  CONSUMER_ROLE,
  organizationId,
  roleId,
  rulesId,
  shortId,
  userId,
  type AccessRecord,
  type CapabilityRecord,
  type Identity,
  type OrganizationRecord,
  type Reference,
  type Resource,
  type RoleRecord,
  type RulesRecord,
  type UserRecord,
} from './records.ts';
import { ForbiddenError, unknown } from './refusals.ts';
import { ANONYMOUS, APP_PREFIX, isAdmin, type Action, type User } from './rights.ts';

/** No record may be both stored and removed. */
export interface Edit {
  readonly store?: readonly AccessRecord[];
  readonly remove?: readonly AccessRecord[];
}

type Kind = AccessRecord['kind'];
type RecordOf<K extends Kind> = Extract<AccessRecord, { kind: K }>;

const ID_OF_NAME = { user: userId, role: roleId, organization: organizationId };
type NamedKind = keyof typeof ID_OF_NAME;

const ANONYMOUS_ID = userId(ANONYMOUS.name);

/** The key of a capability. A space is a safe separator, since no id has one. */
const holding = (user: string, scope: string) => `${user} ${scope}`;

const keyOf = ({ issuer, subject }: Identity) => JSON.stringify([issuer, subject]);

export class Directory {
  static readonly INITIAL = new Directory(new Map(), new Map()).with({ store: BUILT_IN });

  readonly #records: ReadonlyMap<string, AccessRecord>;
  readonly #holdings: ReadonlyMap<string, CapabilityRecord>;
  /** What anonymous and app users may do, by resource. Each of their requests asks several times. */
  readonly #publicActions = new Map<string, ReadonlySet<Action>>();
  #appNames: ReadonlySet<string> | undefined;
  #boundUsers: ReadonlyMap<string, UserRecord> | undefined;

  private constructor(
    records: ReadonlyMap<string, AccessRecord>,
    holdings: ReadonlyMap<string, CapabilityRecord>,
  ) {
    this.#records = records;
    this.#holdings = holdings;
  }

  with({ store = [], remove = [] }: Edit): Directory {
    const [records, holdings] = [new Map(this.#records), new Map(this.#holdings)];
    for (const record of remove) {
      records.delete(record.id);
      if (record.kind === 'capability') holdings.delete(holding(record.user, record.scope));
    }
    for (const record of store) {
      records.set(record.id, record);
      if (record.kind === 'capability') holdings.set(holding(record.user, record.scope), record);
    }
    return new Directory(records, holdings);
  }

  list<K extends Kind>(kind: K): RecordOf<K>[] {
    return [...this.#records.values()].filter((one): one is RecordOf<K> => one.kind === kind);
  }

  get<K extends NamedKind>(kind: K, reference: Reference): RecordOf<K> | undefined {
    const record =
      typeof reference === 'string' ? this.#byName(kind, reference) : this.#byId(reference.id);
    return record?.kind === kind ? (record as RecordOf<K>) : undefined;
  }

  require<K extends NamedKind>(kind: K, reference: Reference): RecordOf<K> {
    const record = this.get(kind, reference);
    if (!record) throw unknown(kind, typeof reference === 'string' ? reference : reference.id);
    return record;
  }

  getBoundUser(identity: Identity): UserRecord | undefined {
    this.#boundUsers ??= new Map(
      this.list('user').flatMap((user) => (user.identity ? [[keyOf(user.identity), user]] : [])),
    );
    return this.#boundUsers.get(keyOf(identity));
  }

  /** `user` and `scope` are ids, not names. */
  getCapability(user: string, scope: string): CapabilityRecord | undefined {
    return this.#holdings.get(holding(user, scope));
  }

  getRules(database: Resource): RulesRecord | undefined {
    return this.#records.get(rulesId(database)) as RulesRecord | undefined;
  }

  isPublic(database: Resource): boolean {
    return this.getCapability(ANONYMOUS_ID, database.id)?.roles.includes(CONSUMER_ROLE.id) ?? false;
  }

  /** The ids whose capabilities cover a resource: its own, and those of the organizations above. */
  scopesOver({ id, organization }: Resource): Set<string> {
    const scopes = new Set([id]);
    for (let above = organization; above !== undefined;) {
      scopes.add(above);
      above = (this.#records.get(above) as OrganizationRecord | undefined)?.parent;
    }
    return scopes;
  }

  allows(user: User, resource: Resource, action: Action): boolean {
    if (isAdmin(user)) return true;
    const find = () => new Set(this.rolesOver(user, resource).flatMap(({ actions }) => actions));
    const isStored = !user.claims && user.name !== ANONYMOUS.name;
    return (isStored ? find() : this.#publicActions.getOrInsertComputed(resource.id, find)).has(
      action,
    );
  }

  /** Whether a stored user has an app user's name, as earlier releases allowed. */
  hasUserNamedLike({ name }: User): boolean {
    this.#appNames ??= new Set(
      this.list('user')
        .map((user) => user.name)
        .filter((one) => one.startsWith(APP_PREFIX)),
    );
    return this.#appNames.has(name);
  }

  /** The roles of the user's capabilities over a resource. */
  rolesOver(user: User, resource: Resource): RoleRecord[] {
    return this.#covering(user, resource).flatMap(({ roles }) =>
      roles.flatMap((id) => this.get('role', { id }) ?? []),
    );
  }

  /** Whether the user has any capability that covers the resource. */
  shows(user: User, resource: Resource): boolean {
    return isAdmin(user) || this.#covering(user, resource).length > 0;
  }

  authorize(user: User, resource: Resource, ...actions: Action[]): void {
    const lacking = actions.filter((action) => !this.allows(user, resource, action));
    if (lacking.length > 0) throw new ForbiddenError(user.name, resource, lacking);
  }

  /**
   * The user's capabilities over a resource. They include those of `anonymous`, which every user
   * has, and an app user has no others.
   */
  #covering(user: User, resource: Resource): CapabilityRecord[] {
    const id = user.claims ? ANONYMOUS_ID : userId(user.name);
    if (!this.#records.has(id)) return [];
    return [...this.scopesOver(resource)]
      .flatMap((scope) => [this.getCapability(id, scope), this.getCapability(ANONYMOUS_ID, scope)])
      .filter((capability) => capability !== undefined);
  }

  #byName(kind: NamedKind, name: string): AccessRecord | undefined {
    const matches = (one?: AccessRecord) => one?.kind === kind && one.name === name;
    const record = this.#records.get(ID_OF_NAME[kind](name));
    // The ids of the built-in roles do not follow from their names.
    return matches(record) ? record : BUILT_IN.find(matches);
  }

  /** Also accepts an id whose name is not escaped, since clients often build ids that way. */
  #byId(given: string): AccessRecord | undefined {
    const id = shortId(given);
    const start = id.indexOf('/') + 1;
    return (
      this.#records.get(id) ??
      this.#records.get(id.slice(0, start) + escapeFragment(id.slice(start)))
    );
  }
}
