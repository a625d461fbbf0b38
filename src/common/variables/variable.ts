/**
 * One entry of the table behind docs/variables.md and `bakebox getvar --doc`. Its texts are
 * Markdown.
 */
export interface Variable {
  readonly name: string;
  /** What follows the name in use, as in `_<layer>`. */
  readonly suffix?: string;
  /** Its name in the legacy dialect, if that is another. */
  readonly formerly?: string;
  readonly meaning: string;
  /** Where BitBake's glossary, BitBake and Bakebox do not all agree. */
  readonly differs?: string;
  /** A file under test/ that shows it at work. Every variable of the glossary has one. */
  readonly test?: string;
}
