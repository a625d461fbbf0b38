import type { ProjectLocation } from '../common/settings.js';
import type { DoctorReport } from '../tools/doctor/doctor.js';

export interface DoctorOptions extends ProjectLocation {
  readonly executor?: string;
  readonly signal?: AbortSignal;
}

/** Checks that this machine can build. It needs neither a project nor a container engine. */
export async function checkMachine(options: DoctorOptions): Promise<DoctorReport> {
  const { doctor } = await import('../tools/doctor/doctor.js');
  return doctor(options);
}
