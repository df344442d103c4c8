export { FORMAT_VERSION as STORAGE_VERSION } from '../store/store.ts';
