/* notes [FILE [TEXT...]] adds each TEXT to the notebook in FILE, and lists it. With no FILE it shows a sample. */
#include <notes.h>
#include <stdio.h>

static void print_note(int number, const char *text)
{
    printf("%d. %s\n", number, text);
}

int main(int argc, char **argv)
{
    notes *book;
    int status = notes_open(argc > 1 ? argv[1] : ":memory:", &book);
    if (status == 0 && argc == 1)
        status = notes_add(book, "Built by Bakebox");
    for (int i = 2; status == 0 && i < argc; i++)
        status = notes_add(book, argv[i]);

    printf("Notes, kept by SQLite %s:\n", notes_engine_version());
    if (status == 0)
        status = notes_each(book, print_note);
    if (status != 0)
        fprintf(stderr, "notes: %s\n", notes_error(book));
    notes_close(book);
    return status != 0;
}
