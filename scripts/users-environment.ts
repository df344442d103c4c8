/** `npm run` passes this checkout's settings and commands on, which a user's shell would not have. */
import { delimiter } from 'node:path';

export function usersEnvironment(): NodeJS.ProcessEnv {
  const variables = Object.entries(process.env).filter(
    ([name]) => !/^(VARVE_|npm_(package|lifecycle)_|npm_config_local_prefix)/.test(name),
  );
  const folders = process.env
    .PATH!.split(delimiter)
    .filter((one) => !/node_modules.\.bin$/.test(one));
  return { ...Object.fromEntries(variables), PATH: folders.join(delimiter) };
}
