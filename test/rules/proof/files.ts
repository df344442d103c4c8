/** The files that drawn documents hold, where their classes have such fields. */
import { writeFile } from '../../../src/tree/file-nodes.ts';

export const FILE_NODES = [];

export const FILES = await Array.fromAsync({ length: 40 }, async (_, number) => {
  const [label, text] = [{ name: `${number}.txt`, type: 'text/plain' }, '#'.repeat(number)];
  const store = async (nodes) => void FILE_NODES.push(...nodes);
  return { ...(await writeFile(label, [Buffer.from(text)], store)), text };
});
