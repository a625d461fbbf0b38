/** The list of layers in the text of a file. Entries are as written. */
export interface LayerList {
  entries(text: string): string[];
  add(text: string, directory: string): string;
  remove(text: string, unwanted: (entry: string) => boolean): string;
}
