// The same rules as bb/fetch2/redact.py. A test checks that they agree.
const RULES = [
  /(:\/\/[^/\s:;@]*:)[^/\s;]+(?=@)/gu,
  /(:\/\/[^/\s:;@[]*:)(?![\d*]*[/@])[^\s;@]+(?=@)/gu,
  /(\bhttps?:\/\/)[^/\s:;@]+(?=@)/gu,
  /(\b(?!file:)\w+:\/\/)[^/\s:;@]+(?=@\S*;protocol=http)/gu,
  /([;?&](?:pswd|passw(?:or)?d|[\w-]*(?:token|secret|signature|credential|api_?key)|sig)=)[^;&\s'"]+/giu,
  /(:pserver:[^\s:@]+:)[^\s@]+(?=@)/gu,
];

/**
 * Hides the passwords and tokens of any URLs in a text, before it is stored or shown. The URLs keep
 * their form.
 */
export function redactCredentials(text: string): string {
  if (!/:\/\/|:pserver:/u.test(text)) return text;
  return RULES.reduce((result, rule) => result.replace(rule, '$1***'), text);
}
