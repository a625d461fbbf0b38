export { default } from './list.js';
