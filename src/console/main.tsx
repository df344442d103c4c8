import { createRoot } from 'react-dom/client';
import { App } from './app.tsx';
import { loadAccount } from './session/account.ts';

const root = document.getElementById('console')!;
const hasDefaultPassword = 'defaultPassword' in root.dataset;
void loadAccount(hasDefaultPassword).then((firstAccount) =>
  createRoot(root).render(<App {...{ firstAccount, hasDefaultPassword }} />),
);
