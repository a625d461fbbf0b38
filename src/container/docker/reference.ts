export const DOCKER_HUB = 'docker.io';

export interface Reference {
  /** As written, without tag or digest. */
  readonly repository: string;
  /** The digest if there is one, and otherwise the tag. */
  readonly version: string;
  readonly registry: string;
  /** The repository with its registry, however it was abbreviated. */
  readonly canonical: string;
}

export function parseReference(reference: string): Reference {
  const [, repository = '', tag = 'latest', digest] =
    /^(.*?)(?::([^:/@]+))?(?:@(.*))?$/su.exec(reference) ?? [];
  const [first = '', ...rest] = repository.split('/');
  const hasRegistry = rest.length > 0 && (/[.:]/u.test(first) || first === 'localhost');
  const registry = hasRegistry && first !== 'index.docker.io' ? first : DOCKER_HUB;
  const name = hasRegistry ? rest.join('/') : repository;
  const canonical = `${registry}/${registry === DOCKER_HUB && !name.includes('/') ? 'library/' : ''}${name}`;
  return { repository, version: digest ?? tag, registry, canonical };
}
