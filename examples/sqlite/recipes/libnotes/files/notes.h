#ifndef NOTES_H
#define NOTES_H

typedef struct sqlite3 notes;

/* Functions that return an int give 0 on success; notes_error() explains anything else. */
int notes_open(const char *file, notes **book);
int notes_add(notes *book, const char *text);
int notes_each(notes *book, void (*visit)(int number, const char *text));
void notes_close(notes *book);

const char *notes_error(notes *book);
const char *notes_engine_version(void);

#endif
