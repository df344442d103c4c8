/** The bar above GraphiQL: signing in, and choosing the database and the branch. */
import { keepAccount, loadAccount } from './account.js';
import { basicAuthorization, post, urlOf } from './client.js';
import { getBranchOfTab, ROOT_FIELDS, tabsFor } from './tabs.js';

const element = (id) => document.getElementById(id);
const { segments, hasDefaultPassword } = JSON.parse(element('settings').textContent);

const signIn = await loadAccount(hasDefaultPassword);
/** Only the console, which shares the key, signs in with a token. */
const authorization = signIn.token
  ? `Bearer ${signIn.token}`
  : signIn.user && basicAuthorization(signIn);
const credentials = authorization ? { Authorization: authorization } : {};

const THEME = 'graphiql:theme';
// An earlier Varve kept tabs where the next user could read them.
for (const key of Object.keys(localStorage))
  if (key.startsWith('varve:http')) localStorage.removeItem(key);

const isSystem = segments[0] === '_system';
const database = segments.slice(0, 2);
const branchPath = (name) => [...database, 'local', 'branch', name];
const ask = (path, query) => post(path, { query }, credentials);

function signInAs(account) {
  keepAccount(account);
  location.reload();
}

function showSignIn(isAccepted) {
  const [form, signOut] = [element('sign-in'), element('sign-out')];
  form.hidden = isAccepted;
  form.onsubmit = (event) => {
    event.preventDefault();
    signInAs(Object.fromEntries(new FormData(form)));
  };
  signOut.hidden = !isAccepted;
  signOut.textContent = `Sign out ${signIn.user ?? ''}`;
  signOut.onclick = () => signInAs({});
}

/** `choices` are pairs of a label and a path. */
function showChoices(id, choices, [currentLabel, currentPath]) {
  const all = new Map([...choices, [currentLabel, currentPath]]);
  const select = element(id);
  select.replaceChildren(
    ...Array.from(all, ([label, path]) => new Option(label, urlOf('graphiql', path))),
  );
  select.value = urlOf('graphiql', currentPath);
  select.onchange = () => location.assign(select.value);
  select.parentElement.hidden = false;
}

async function listDatabases() {
  const { data, errors } = await ask(['_system'], '{ _databases { organization name } }');
  const paths = (data?._databases ?? []).map(({ organization, name }) => [organization, name]);
  return { paths: paths.sort(), error: errors?.[0] };
}

async function showDatabases() {
  const paths = [...(await listDatabases()).paths, ['_system']];
  const choice = (path) => [path.join('/'), path];
  showChoices('database', paths.map(choice), choice(database));
}

async function showBranches() {
  if (isSystem) return;
  const { data } = await ask(database, '{ _branches { name } }');
  const choices = [
    ...(data?._branches ?? []).map(({ name }) => [name, branchPath(name)]),
    ['(_commits)', [...database, 'local', '_commits']],
    ['(_meta)', [...database, '_meta']],
  ];
  const [, , repository, kind, name = 'main'] = segments;
  const graph = repository === '_meta' ? repository : kind === '_commits' && kind;
  const label = graph ? `(${graph})` : kind === 'commit' ? `(commit ${name.slice(0, 8)})` : name;
  showChoices('branch', choices, [label, segments]);
}

const showLists = () => Promise.all([showDatabases(), showBranches()]);

async function fetcher(operation, { headers, documentAST } = {}) {
  const { query, operationName } = operation;
  const kind = documentAST?.definitions.find(
    ({ operation: type, name }) => type && (!operationName || name?.value === operationName),
  )?.operation;
  const branch = getBranchOfTab(query);
  const accept = kind === 'subscription' ? { Accept: 'text/event-stream' } : {};
  const path = branch && !isSystem ? branchPath(branch) : segments;
  const result = await post(path, operation, credentials, accept, headers);
  if (kind === 'mutation') void showLists();
  return result;
}

/**
 * A database's branches share their tabs; each other graph has its own. A query may hold a password,
 * so tabs last only as long as the sign-in.
 */
function storageOfTabs() {
  const graph = segments.slice(2, 4).filter((segment) => ['_meta', '_commits'].includes(segment));
  const prefix = `varve:${signIn.user}:${urlOf('graphiql', [...database, ...graph])}:`;
  const [storeOf, keyOf] = [
    (key) => (key === THEME ? localStorage : sessionStorage),
    (key) => (key === THEME ? key : prefix + key),
  ];
  const ownKeys = () => Object.keys(sessionStorage).filter((key) => key.startsWith(prefix));
  return {
    getItem: (key) => storeOf(key).getItem(keyOf(key)),
    setItem: (key, value) => storeOf(key).setItem(keyOf(key), value),
    removeItem: (key) => storeOf(key).removeItem(keyOf(key)),
    clear: () => ownKeys().forEach((key) => sessionStorage.removeItem(key)),
    get length() {
      return ownKeys().length;
    },
  };
}

function showRefusal({ message, extensions }) {
  const needsSignIn = !authorization && extensions?.code === 'FORBIDDEN';
  element('notice').textContent = needsSignIn ? 'Sign in to go on.' : message;
  showSignIn(Boolean(authorization) && extensions?.code !== 'UNAUTHENTICATED');
}

async function openFirstDatabase() {
  const { paths, error } = await listDatabases();
  if (!error) return location.replace(urlOf('graphiql', paths[0] ?? ['_system']));
  showRefusal(error);
  const hint = document.createElement('p');
  hint.textContent = `Each database has its page at ${urlOf('graphiql', ['ORG', 'DB'])}`;
  element('graphiql').append(hint);
}

/** GraphiQL's bundle replaces the browser's JSON functions with ones that round long decimals. */
async function loadGraphiQL() {
  const { parse, stringify } = JSON;
  const src = new URL('graphiql.js', import.meta.url);
  await new Promise((onload, reject) => {
    const onerror = () => reject(new Error(`${src} did not load`));
    document.head.append(Object.assign(document.createElement('script'), { src, onload, onerror }));
  });
  Object.assign(JSON, { parse, stringify });
  return self.YogaGraphiQL;
}

async function openEndpoint() {
  document.title = `${segments.join('/')} · Varve`;
  const at = segments[2] === 'local' && segments[4];
  if (!isSystem)
    element('console').search = new URLSearchParams({ db: database.join('/'), ...(at && { at }) });
  const { data, errors } = await ask(segments, ROOT_FIELDS);
  if (errors) showRefusal(errors[0]);
  else showSignIn(Boolean(authorization));
  // Each wrong password counts towards the limit on failed sign-ins.
  if (errors?.[0].extensions?.code === 'UNAUTHENTICATED') return;
  void showLists();
  if (!data) return;

  self.MonacoEnvironment = {
    getWorker: (_, label) => new Worker(new URL(`${label}-worker.js`, import.meta.url)),
  };
  const defaultTabs = tabsFor(segments, data.__type.fields);
  const { renderYogaGraphiQL } = await loadGraphiQL();
  renderYogaGraphiQL(element('graphiql'), {
    fetcher,
    defaultTabs,
    storage: storageOfTabs(),
    shouldPersistHeaders: false,
    defaultEditorToolsVisibility: defaultTabs.some(({ variables }) => variables),
    // By default GraphiQL copies each edit into the page's address.
    onEditQuery: () => {},
  });
}

(segments.length === 0 ? openFirstDatabase() : openEndpoint()).catch((error) => {
  element('notice').textContent = `The server could not be reached: ${error.message}`;
});
