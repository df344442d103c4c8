/**
 * Wraps errors in the envelopes that TerminusDB's clients know.
 *
 * An error's inner type is its reason, or else its code, in CamelCase, and its facts are the fields
 * in snake_case: `document_not_found` with `documentId` gives `api:DocumentNotFound` with
 * `api:document_id`. The tables hold what departs from that.
 */
import { abridge, abridgeFields } from '../../common/abridge.ts';
import { DetailedError } from '../../common/detailed-error.ts';
import { SchemaViolationError, VarveError, type Violation } from '../../common/errors.ts';
import { KeptFieldError } from '../../json/diff.ts';
import { getOwn, isJsonArray, isJsonObject, type Json } from '../../json/value.ts';
import {
  ForbiddenError,
  PatchConflictError,
  Refusal,
  refusalHeaders,
  TooManyLoginsError,
  type RefusalReason,
} from '../../service/errors.ts';
import { systemIri, userIri } from '../../service/system-graphs/system.ts';
import { apiErrorBody, failureOf, traceIdOf } from '../answers.ts';
import type { Exchange, Failure } from '../router.ts';
import { jsonReply, type Reply } from './reply.ts';

type Facts = Readonly<Record<string, unknown>>;

interface Operation {
  readonly method: string;
  readonly operation: string;
}

interface Envelope {
  /** In place of `<operation>ErrorResponse`. Null for none. */
  readonly outer?: string | null;
  readonly inner?: string;
  /** Of `api:error`, without their prefix. */
  readonly fields?: Facts;
  /** Beside `api:error`, as they are. */
  readonly top?: Facts;
}

interface Circumstances extends Operation {
  /** What follows the route's name in the path. */
  readonly path: string;
}

const isAboutDocuments = (operation: string) => operation.endsWith('Document');

const unresolvable = ({ path }: Circumstances): Envelope => ({
  inner: 'UnresolvableAbsoluteDescriptor',
  fields: { absolute_descriptor: path },
});

const REASONS: Record<string, (facts: Facts, circumstances: Circumstances) => Envelope> = {
  missing_content_type: () => ({ outer: 'MissingContentTypeErrorResponse' }),
  bad_content_type: () => ({ outer: 'BadContentTypeErrorResponse' }),
  unsupported_format: () => ({ outer: 'UnsupportedDocumentFormatErrorResponse' }),
  body_too_large: (fields) => ({ inner: 'BodyTooLarge', fields }),
  invalid_json: (_, { operation }) =>
    isAboutDocuments(operation) ? { inner: 'JSONInvalid' } : { outer: null },
  missing_parameters({ names, body }, { method, operation }) {
    const isPlain = method === 'GET' || /^Db|^Prefix$|^Woql$|Document$/.test(operation);
    if (isPlain || !body) {
      return { inner: 'MissingParameter', fields: { parameter: (names as string[])[0] } };
    }
    // A password is never sent back.
    const fields = { expected: names, document: { ...body, password: undefined } };
    return { outer: 'BadAPIDocumentErrorResponse', inner: 'RequiredFieldsMissing', fields };
  },
  required_fields_choice_missing: (fields) => ({
    outer: 'BadAPIDocumentErrorResponse',
    inner: 'RequiredFieldsChoiceMissing',
    fields,
  }),
  bad_path(_, { operation, path }) {
    if (isAboutDocuments(operation) || ['Diff', 'Patch', 'Apply'].includes(operation)) {
      return { inner: 'InvalidResourcePath', fields: { resource_path: path } };
    }
    if (operation === 'Triples') {
      return { inner: 'BadAbsoluteGraphDescriptor', fields: { absolute_graph_descriptor: path } };
    }
    return operation === 'Branch'
      ? { inner: 'BadTargetAbsoluteDescriptor', fields: { absolute_descriptor: path } }
      : { inner: 'BadDescriptorPath', fields: { descriptor: path } };
  },
  not_a_branch(_, { operation, path }) {
    const inner = operation === 'Branch' ? 'BadTargetAbsoluteDescriptor' : undefined;
    return { inner: inner ?? 'NotABranchDescriptorError', fields: { absolute_descriptor: path } };
  },
  unknown_database(fields, circumstances) {
    if (circumstances.operation === 'Woql') return unresolvable(circumstances);
    return circumstances.operation === 'DbList'
      ? { top: { 'api:status': 'api:failure' } }
      : { inner: 'UnknownDatabase', fields };
  },
  invalid_name({ kind, name, isTooLong }) {
    const inner =
      kind === 'database' && isTooLong
        ? 'DatabaseNameTooLong'
        : `Invalid${camelCase(kind as string)}Name`;
    return { inner, fields: { [`${kind as string}_name`]: name } };
  },
  unknown_branch: ({ branchName }, circumstances) =>
    circumstances.operation === 'Branch' && circumstances.method === 'DELETE'
      ? { inner: 'BranchDoesNotExistError', fields: { branch_name: branchName } }
      : unresolvable(circumstances),
  unknown_commit: (_, circumstances) => unresolvable(circumstances),
  unknown_ref: ({ ref }, { operation }) =>
    operation === 'Reset'
      ? { inner: 'UnresolvableCommitId', fields: { commit: ref } }
      : { inner: 'NotValidRefError', fields: { ref } },
  name_taken: ({ name }) => ({ inner: 'BranchExistsError', fields: { branch_name: name } }),
  main_branch_deletion: () => ({ inner: 'BranchMainDeletionError' }),
  data_version_mismatch: (fields) => ({ inner: 'DataVersionMismatch', fields }),
  raw_json_in_schema: () => ({ inner: 'DocumentInsertionRawJSONSchemaDisallowed' }),
  json_id_not_provided: (fields) => ({ inner: 'JSONIdNotProvided', fields }),
  invalid_iri: (fields) => ({ inner: 'InvalidIRI', fields }),
  unknown_remote({ remoteName }, { operation, path }) {
    if (operation === 'Push') {
      return {
        inner: 'UnknownRemoteRepository',
        fields: { remoteRepository: remoteName },
      };
    }
    return operation === 'Fetch' || operation === 'Pull'
      ? { inner: 'RemoteHasNoURL', fields: { absoluteDescriptor: path } }
      : { inner: 'RemoteDoesNotExist', fields: { remoteName } };
  },
  remote_failure: ({ code, status, message }) =>
    status === undefined
      ? { inner: 'HttpRequestFailedSocketError', fields: { message } }
      : {
          inner: 'RemoteConnectionFailure',
          fields: { status, code, response: message },
        },
  pull_diverged: ({ common, fetched }) => ({
    inner: common ? 'HistoryDivergedError' : 'NoCommonHistoryError',
    fields: { commonCommit: common },
    top: { 'api:fetch_status': fetched },
  }),
  malformed_query: ({ path, query }) => ({
    top: {
      'api:error': {
        '@type': 'vio:WOQLSyntaxError',
        'vio:path': abridge(path),
        'vio:query': abridge(query),
      },
    },
  }),
  woql_syntax_error: (fields) => ({ inner: 'WOQLSyntaxError', fields }),
  woql_mode_error: (fields) => ({ inner: 'WOQLModeError', fields }),
  apply_conflict: ({ witnesses }) => ({ outer: 'ApplyError', top: { 'api:witnesses': witnesses } }),
  merge_conflict: ({ witnesses }, { operation }) => ({
    outer: operation === 'Apply' ? 'ApplyResponse' : undefined,
    top: { 'api:witnesses': witnesses },
  }),
};

/** The inner type, then the fields for the refusal's subject and for its causes. */
const REFUSALS: Record<RefusalReason, readonly [inner: string, subject: string, causes?: string]> =
  {
    unknown_user: ['NoIdForUserName', 'user_name'],
    unknown_role: ['NoIdForRoleName', 'role_name'],
    unknown_organization: ['NoIdForOrganizationName', 'organization_name'],
    unknown_resource: ['NoIdForResourceName', 'resource_name'],
    no_capability: ['NoCapabilityForUserWithScope', 'user', 'scope'],
    user_exists: ['NoUniqueIdForUser', 'user_id'],
    role_exists: ['NoUniqueIdForRoleName', 'role_id'],
    organization_exists: ['NoUniqueIdForOrganizationName', 'organization_id'],
    built_in: ['CanNotChangeBuiltIn', 'name'],
    unknown_actions: ['InvalidActionType', 'role_name', 'action'],
    roles_not_held: ['RevokedRolesDoNotExistForCapability', 'capability', 'roles'],
    organization_has_databases: ['OrganizationRefersToDatabases', 'organization', 'databases'],
    organization_has_capabilities: [
      'DanglingOrganizationReferencedError',
      'organization',
      'capability',
    ],
    organization_has_children: ['OrganizationHasChildren', 'organization', 'children'],
  };

/** Violations that are errors of their own, rather than witnesses of a failed schema check. */
const VIOLATION_TYPES: Readonly<Record<string, string>> = {
  ...Object.fromEntries(
    `at_prefixed_properties_not_supported bad_field_value capture_id_already_bound
    document_id_already_exists document_insertion_reserved_name document_key_not_object
    document_key_type_missing document_key_type_unknown embedded_subdocument_has_linked_by empty_key
    inserted_subdocument_as_document inserting_context invalid_enum_values key_fields_is_empty
    key_fields_not_an_array key_missing_fields language_tags_repeated link_id_not_valid missing_field
    no_language_tag_for_multilingual no_property_specified not_all_captures_found
    not_one_parent_for_subdocument prefix_does_not_resolve_error reserved_keyword_used
    same_document_ids_mutated_in_one_transaction subdocument_key_missing
    submitted_document_id_does_not_have_expected_prefix submitted_id_does_not_match_generated_id
    unknown_language_tag unknown_prefix_error unknown_schema_type`
      .split(/\s+/)
      .map((code) => [code, camelCase(code)]),
  ),
  stored_document_not_a_json: 'StoredDocumentNotAJSON',
};

const CHECK_FAILURES: Readonly<Record<string, string>> = {
  Triples: 'SchemaValidationError',
  Rebase: 'RebaseSchemaValidationError',
};

/** TerminusDB lacks these operations. Their errors carry a code, which a remote or the CLI passes on. */
const OWN_OPERATIONS = ['Transfer', 'Bundle', 'Unbundle', 'Import', 'Export'];

const ADMINISTRATION = ['User', 'Role', 'Organization', 'Capability'];

/** An error that is no refusal is a fault of the server, and is logged. */
export const isRefusal = (error: unknown): error is VarveError =>
  error instanceof VarveError && error.code !== 'STORAGE_FAILURE';

export function describeError(
  error: VarveError,
  target: Exchange,
  { method, operation }: Operation,
) {
  const path = [...Object.values(target.parameters), ...target.segments].join('/');
  const { outer, inner, fields, top } = envelopeOf(error, { method, operation, path });
  const failure = failureOf(error, target.requestId, operation);
  const body = {
    ...(outer !== null && { '@type': `api:${outer ?? `${operation}ErrorResponse`}` }),
    ...apiErrorBody({ ...failure, traceId: traceIdOf(target.request) }),
    ...(inner && { 'api:error': { '@type': `api:${inner}`, ...prefixed(fields) } }),
    ...(OWN_OPERATIONS.includes(operation) && { 'api:code': error.code }),
    ...top,
  };
  return { status: failure.status, body };
}

export function errorReply(error: VarveError, exchange: Exchange, operation: Operation): Reply {
  const { status, body } = describeError(error, exchange, operation);
  const reply = jsonReply(body).withStatus(status);
  const headers = refusalHeaders(exchange.request.headers, status, error);
  for (const [name, value] of Object.entries(headers)) reply.withHeader(name, value);
  return reply;
}

/** The body for a fault of the server, or for a request refused before it reached an endpoint. */
export const unhandledBody = (failure: Failure) => ({
  ...(failure.code === 'OVERLOADED' && {
    '@type': 'api:ErrorResponse',
    'api:error': { '@type': 'api:Overloaded' },
  }),
  ...(failure.status === 500 && {
    '@type': 'api:UnhandledErrorResponse',
    'api:error': { '@type': 'api:InternalServerError' },
  }),
  ...apiErrorBody(failure),
});

function envelopeOf(error: VarveError, circumstances: Circumstances): Envelope {
  if (error.code === 'UNAUTHENTICATED') {
    return { outer: 'ErrorResponse', inner: 'IncorrectAuthenticationError' };
  }
  if (error instanceof TooManyLoginsError)
    return { outer: 'ErrorResponse', inner: 'TooManyLogins' };
  if (error instanceof ForbiddenError) {
    const [auth, scope] = [userIri(error.user), systemIri(error.scope)];
    return { outer: null, top: { auth, action: error.actions.join(', '), scope } };
  }
  if (error instanceof Refusal) return refusalEnvelope(error, circumstances);
  if (error instanceof SchemaViolationError) return violationEnvelope(error, circumstances);
  if (error instanceof KeptFieldError) {
    const { key, before = null, after = null } = error;
    return { inner: 'ExplicitlyCopiedKeyError', fields: { key, before, after } };
  }
  if (error instanceof PatchConflictError) {
    const fields = { conflicts: error.conflicts.map(abridgeFields) };
    return { outer: 'PatchResponse', inner: 'PatchConflict', fields };
  }
  const { reason, ...facts } =
    error instanceof DetailedError ? error.detail : { reason: error.code.toLowerCase() };
  return REASONS[reason]?.(facts, circumstances) ?? { inner: camelCase(reason), fields: facts };
}

function refusalEnvelope(refusal: Refusal, circumstances: Circumstances): Envelope {
  const { reason, subject, causes } = refusal;
  const { method, operation } = circumstances;
  if (reason === 'unknown_organization' && !ADMINISTRATION.includes(operation)) {
    return { inner: 'UnknownOrganizationName', fields: { organization_name: subject } };
  }
  if (reason === 'built_in' && operation === 'User' && method === 'DELETE') {
    return { inner: 'CanNotDeleteSuperUser' };
  }
  const [inner, subjectField, causesField] = REFUSALS[reason];
  const isSingle = causesField === 'scope' || causesField === 'capability';
  const why = causesField && { [causesField]: isSingle ? causes[0] : causes };
  return { inner, fields: { [subjectField]: subject, ...why } };
}

function violationEnvelope(error: SchemaViolationError, { operation }: Circumstances) {
  const witnesses = error.violations.map(witnessOf);
  const [first] = error.violations;
  const { reason, ...facts } = error.detail ?? {};
  const special = CHECK_FAILURES[operation];
  if (special) {
    const fields = { theirCommit: facts['theirCommit'], witness: witnesses[0], witnesses };
    return { inner: special, fields };
  }
  const inner =
    typeof reason === 'string' ? camelCase(reason) : first && VIOLATION_TYPES[first.code];
  const failure = operation === 'Woql' ? 'WOQLSchemaCheckFailure' : 'SchemaCheckFailure';
  if (!first || !inner) return { inner: failure, fields: { witnesses } };
  const offender = offendingParts(facts['document'] as Json | undefined, first);
  const place = { documentId: first.documentId, field: first.path.at(-1) };
  return { inner, fields: { ...place, ...offender, ...facts, witnesses } };
}

/** The parts of a submitted document or definition that a violation is about. */
function offendingParts(document: Json | undefined, { path }: Violation): Facts {
  const at = (...steps: readonly string[]) => steps.reduce(partOf, document);
  if (path[0] !== '@key')
    return { id: at('@id'), value: path.length > 0 ? at(...path) : undefined };
  const key = at('@key');
  const [keyType, fields] = [at('@key', '@type'), at('@key', '@fields')];
  return { id: at('@id'), key, keyValue: key, keyType, fields };
}

function partOf(value: Json | undefined, step: string): Json | undefined {
  if (isJsonArray(value)) return value[Number(step)];
  return isJsonObject(value) ? getOwn(value, step) : undefined;
}

const witnessOf = ({ code, documentId, path, message }: Violation) => ({
  '@type': code,
  subject: documentId,
  path,
  message,
});

function camelCase(name: string): string {
  return name.replace(/(?:^|_)(.)/g, (_, letter: string) => letter.toUpperCase());
}

/** These lists keep all of their entries, each of which is short already. */
const FINDINGS = ['witnesses', 'conflicts'];

const prefixed = (fields: Facts = {}) =>
  Object.fromEntries(
    Object.entries(fields).map(([name, value]) => [
      `api:${name.replace(/[A-Z]/g, '_$&').toLowerCase()}`,
      FINDINGS.includes(name) ? value : abridge(value),
    ]),
  );
