/** Who is signed in. It is shared with the console, whose session/account.ts explains it. */
const KEY = 'varve:sign-in';
const ANSWER_MS = 300;
const tabs = new BroadcastChannel(KEY);

export async function loadAccount(hasDefaultPassword) {
  const { promise: offered, resolve } = Promise.withResolvers();
  tabs.onmessage = ({ data }) => {
    if (data !== null) resolve(data);
    else if (KEY in sessionStorage) tabs.postMessage(sessionStorage[KEY]);
  };
  if (!(KEY in sessionStorage) && KEY in localStorage) {
    tabs.postMessage(null);
    setTimeout(() => resolve('{}'), ANSWER_MS);
    sessionStorage.setItem(KEY, await offered);
  }
  const byDefault = hasDefaultPassword ? { user: 'admin', password: 'root' } : {};
  return JSON.parse(sessionStorage.getItem(KEY)) ?? byDefault;
}

export function keepAccount(account) {
  for (const key of Object.keys(sessionStorage))
    if (key.startsWith('varve:')) sessionStorage.removeItem(key);
  sessionStorage.setItem(KEY, JSON.stringify(account));
  localStorage.setItem(KEY, '');
}
