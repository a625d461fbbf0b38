import {
  createPrivateKey,
  createPublicKey,
  generateKeyPairSync,
  sign,
  verify,
  type KeyObject,
} from 'node:crypto';

/** A public key is written on one line, so that a variable can list several. */
const PUBLIC_KEY = /^ed25519:([\w-]{43})$/;

export function isPublicKey(text: string): boolean {
  return PUBLIC_KEY.test(text);
}

export function publicKeyOf(privateKey: KeyObject): string {
  return `ed25519:${createPublicKey(privateKey).export({ format: 'jwk' }).x}`;
}

/** The private key is PKCS #8 in PEM, as `openssl genpkey -algorithm ed25519` writes it. */
export function generateKeys(): { privateKey: string; publicKey: string } {
  const { privateKey } = generateKeyPairSync('ed25519');
  return {
    privateKey: privateKey.export({ format: 'pem', type: 'pkcs8' }).toString(),
    publicKey: publicKeyOf(privateKey),
  };
}

/** CI systems often join a secret's lines or escape their ends, so only the PEM's body counts. */
export function parsePrivateKey(text: string): KeyObject | undefined {
  try {
    const body = Buffer.from(text.replace(/-----[^-]+-----|\\n/g, ''), 'base64');
    const key = createPrivateKey({ key: body, format: 'der', type: 'pkcs8' });
    return key.asymmetricKeyType === 'ed25519' ? key : undefined;
  } catch {
    return undefined;
  }
}

export function signText(text: string, privateKey: KeyObject): string {
  return sign(null, Buffer.from(text), privateKey).toString('base64url');
}

export function isSignedBy(text: string, signature: string, publicKey: string): boolean {
  try {
    const key = createPublicKey({
      format: 'jwk',
      key: { kty: 'OKP', crv: 'Ed25519', x: PUBLIC_KEY.exec(publicKey)?.[1] },
    });
    return verify(null, Buffer.from(text), key, Buffer.from(signature, 'base64url'));
  } catch {
    return false;
  }
}
