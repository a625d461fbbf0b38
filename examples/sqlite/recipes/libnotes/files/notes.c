#include "notes.h"

#include <sqlite3.h>
#include <stddef.h>

int notes_open(const char *file, notes **book)
{
    int status = sqlite3_open(file, book);
    if (status != SQLITE_OK)
        return status;
    return sqlite3_exec(*book, "CREATE TABLE IF NOT EXISTS notes (id INTEGER PRIMARY KEY, text TEXT)", NULL, NULL, NULL);
}

int notes_add(notes *book, const char *text)
{
    sqlite3_stmt *insert;
    int status = sqlite3_prepare_v2(book, "INSERT INTO notes (text) VALUES (?)", -1, &insert, NULL);
    if (status != SQLITE_OK)
        return status;
    sqlite3_bind_text(insert, 1, text, -1, SQLITE_STATIC);
    sqlite3_step(insert);
    return sqlite3_finalize(insert);
}

int notes_each(notes *book, void (*visit)(int number, const char *text))
{
    sqlite3_stmt *select;
    int status = sqlite3_prepare_v2(book, "SELECT id, text FROM notes ORDER BY id", -1, &select, NULL);
    if (status != SQLITE_OK)
        return status;
    while (sqlite3_step(select) == SQLITE_ROW)
        visit(sqlite3_column_int(select, 0), (const char *)sqlite3_column_text(select, 1));
    return sqlite3_finalize(select);
}

void notes_close(notes *book)
{
    sqlite3_close(book);
}

const char *notes_error(notes *book)
{
    return sqlite3_errmsg(book);
}

const char *notes_engine_version(void)
{
    return sqlite3_libversion();
}
