/* connection.h - one SQLite connection and its statements. Private to the store. */
#ifndef DAEMON_STORE_CONNECTION_H
#define DAEMON_STORE_CONNECTION_H

#include <sqlite3.h>

#include "daemon/store/reader.h"

enum { CONNECTION_STATEMENTS = 48 };

/* Selects the facts that are entries of run ?1's list ?2. In ASCII, '0' follows '/'. */
#define ENTRIES_OF_LIST "run = ?1 AND name > 'entry/' || ?2 || '/' AND name < 'entry/' || ?2 || '0'"

/* A reader is simply a connection; the writer has one too. */
struct store_reader {
    sqlite3 *db;
    char *path;
    /* The first failure since connection_check(). Statements do nothing while there is one, so
     * that a series of them needs one check at its end. */
    int failure, system_errno;
    char message[160];
    struct {
        const char *sql;
        sqlite3_stmt *statement;
    } prepared[CONNECTION_STATEMENTS];
};

/* Touches no file. Unless connection_open() is called, the first statement opens it read-only. */
struct store_reader *connection_new(const char *path);
bool connection_open(struct store_reader *connection, int flags, struct error *err);

void connection_fail(struct store_reader *connection, int code);
/* True if nothing has failed; otherwise explains the failure and forgets it. */
bool connection_check(struct store_reader *connection, struct error *err);

void sql_script(struct store_reader *connection, const char *sql);

/* Prepares sql, which must be static, and binds an argument for each letter of types: 'i' an
 * int64_t, 'd' a double (NAN is NULL), 't' a string that outlives the statement's use. NULL after a
 * failure, which SQLite's own bind functions and those below accept. */
sqlite3_stmt *sql_start(struct store_reader *connection, const char *sql, const char *types, ...);
/* Moves to the next row. Call sqlite3_reset() when leaving before this returns false. */
bool sql_row(struct store_reader *connection, sqlite3_stmt *statement);
/* Runs the statement, and returns the first column of its first row or else the fallback. */
int64_t sql_integer(struct store_reader *connection, sqlite3_stmt *statement, int64_t fallback);
void sql_run(struct store_reader *connection, sqlite3_stmt *statement);

/* NAN and "" for NULL. */
double sql_real(sqlite3_stmt *statement, int column);
const char *sql_text(sqlite3_stmt *statement, int column);

#endif
