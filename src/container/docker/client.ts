import type Dockerode from 'dockerode';
import { loadDockerode } from './load-dockerode.js';
import type { Transport } from './transport.js';

/**
 * docker-modem reads the process's DOCKER_HOST as it is made, and throws over settings that Bakebox
 * has no need of.
 */
export function newClient(transport: Transport, apiVersion: string): Dockerode {
  const Client = loadDockerode();
  const host = process.env['DOCKER_HOST'];
  delete process.env['DOCKER_HOST'];
  try {
    const options = { protocol: 'http', pathPrefix: '/', ...transport, version: `v${apiVersion}` };
    return new Client(options as Dockerode.DockerOptions);
  } finally {
    if (host !== undefined) process.env['DOCKER_HOST'] = host;
  }
}
