// Runs the SQL on standard input in a memory database, and prints every row.
#include <sqlite3.h>
#include <stdio.h>

static int print_row(void *context, int count, char **values, char **names) {
    (void)context, (void)names;
    for (int i = 0; i < count; i++)
        printf("%s%c", values[i] ? values[i] : "NULL", i + 1 < count ? '|' : '\n');
    return 0;
}

int main(void) {
    static char script[1 << 16];
    sqlite3 *database;
    if (!fread(script, 1, sizeof script - 1, stdin) || sqlite3_open(":memory:", &database))
        return 1;
    if (sqlite3_exec(database, script, print_row, NULL, NULL)) {
        fprintf(stderr, "%s\n", sqlite3_errmsg(database));
        return 1;
    }
    return sqlite3_close(database);
}
