import { createRoot } from 'react-dom/client';
import { App } from './app.tsx';

const root = document.getElementById('console')!;
createRoot(root).render(<App hasDefaultPassword={'defaultPassword' in root.dataset} />);
