#include "daemon/store/connection.h"

#include <math.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "lib/alloc.h"
#include "lib/text.h"

enum { BUSY_TIMEOUT_MS = 5000 };

struct store_reader *connection_new(const char *path)
{
    struct store_reader *connection = alloc_array(1, sizeof *connection);

    connection->path = alloc_string(path);
    return connection;
}

static void disconnect(struct store_reader *connection)
{
    for (size_t i = 0; i < CONNECTION_STATEMENTS; i++)
        sqlite3_finalize(connection->prepared[i].statement);
    memset(connection->prepared, 0, sizeof connection->prepared);
    sqlite3_close(connection->db);
    connection->db = NULL;
}

static void open_file(struct store_reader *connection, int flags)
{
    struct text name = { 0 };

    /* SQLite gives a meaning of its own to names such as "file:x" and ":memory:". */
    text_addf(&name, "%s%s", connection->path[0] == '/' ? "" : "./", connection->path);
    int code = sqlite3_open_v2(name.data, &connection->db, flags | SQLITE_OPEN_NOMUTEX, NULL);
    text_free(&name);
    if (code == SQLITE_OK)
        sqlite3_busy_timeout(connection->db, BUSY_TIMEOUT_MS);
    else
        connection_fail(connection, code);
    if (!connection->failure && (flags & SQLITE_OPEN_READONLY))
        sql_script(connection, "PRAGMA cache_size = -96");
    if (connection->failure)
        disconnect(connection);
}

static bool usable(struct store_reader *connection)
{
    if (!connection->db && !connection->failure)
        open_file(connection, SQLITE_OPEN_READONLY);
    return !connection->failure;
}

bool connection_open(struct store_reader *connection, int flags, struct error *err)
{
    open_file(connection, flags);
    return connection_check(connection, err);
}

void store_reader_close(struct store_reader *reader)
{
    if (!reader)
        return;
    disconnect(reader);
    free(reader->path);
    free(reader);
}

void connection_fail(struct store_reader *connection, int code)
{
    if (connection->failure)
        return;

    bool own = connection->db && sqlite3_errcode(connection->db) == code;
    connection->failure = code;
    connection->system_errno = own ? sqlite3_system_errno(connection->db) : 0;
    text_print(connection->message, sizeof connection->message, "%s",
               own ? sqlite3_errmsg(connection->db) : sqlite3_errstr(code));
}

static const char *remedy_for(int code)
{
    switch (code) {
    case SQLITE_FULL:
        return "Free some space on that disk.";
    case SQLITE_IOERR:
        return "Check that disk and its free space; the kernel log may say more.";
    case SQLITE_BUSY:
    case SQLITE_LOCKED:
        return "Close the program that is writing to it; the command fuser shows which one.";
    case SQLITE_CANTOPEN:
    case SQLITE_READONLY:
    case SQLITE_PERM:
        return "Check the name, and the permissions of the file, of its -wal and -shm files and "
               "of its folder.";
    case SQLITE_NOTADB:
        return "Name a database that cellbench made.";
    case SQLITE_CORRUPT:
        return "Keep this file. Continue with a backup or a new database.";
    default:
        return "";
    }
}

bool connection_check(struct store_reader *connection, struct error *err)
{
    int code = connection->failure & 0xFF;

    if (!code)
        return true;
    connection->failure = 0;

    bool bad_name = code == SQLITE_CANTOPEN || code == SQLITE_NOTADB;
    bool by_system = connection->system_errno && (code == SQLITE_CANTOPEN || code == SQLITE_IOERR);
    error_set(err, bad_name ? ERROR_INPUT : ERROR_FAILED, "%s: %s%s%s", connection->path,
              connection->message, by_system ? ": " : "",
              by_system ? strerror(connection->system_errno) : "");
    return error_remedy(err, "%s", remedy_for(code));
}

void sql_script(struct store_reader *connection, const char *sql)
{
    if (!usable(connection))
        return;

    int code = sqlite3_exec(connection->db, sql, NULL, NULL, NULL);
    if (code != SQLITE_OK)
        connection_fail(connection, code);
}

static sqlite3_stmt *prepare(struct store_reader *connection, const char *sql)
{
    for (size_t i = 0; i < CONNECTION_STATEMENTS; i++) {
        sqlite3_stmt **statement = &connection->prepared[i].statement;

        /* A visitor may start the very query that it is being called from. */
        if (connection->prepared[i].sql == sql && !sqlite3_stmt_busy(*statement))
            return *statement;
        if (*statement)
            continue;

        int code = sqlite3_prepare_v2(connection->db, sql, -1, statement, NULL);
        if (code == SQLITE_OK)
            connection->prepared[i].sql = sql;
        else
            connection_fail(connection, code);
        return *statement;
    }
    connection_fail(connection, SQLITE_MISUSE);
    return NULL;
}

sqlite3_stmt *sql_start(struct store_reader *connection, const char *sql, const char *types, ...)
{
    sqlite3_stmt *statement = usable(connection) ? prepare(connection, sql) : NULL;
    va_list args;

    va_start(args, types);
    for (int i = 0; statement && types[i]; i++) {
        if (types[i] == 'i')
            sqlite3_bind_int64(statement, i + 1, va_arg(args, int64_t));
        else if (types[i] == 'd')
            sqlite3_bind_double(statement, i + 1, va_arg(args, double));
        else
            sqlite3_bind_text(statement, i + 1, va_arg(args, const char *), -1, SQLITE_STATIC);
    }
    va_end(args);
    return statement;
}

bool sql_row(struct store_reader *connection, sqlite3_stmt *statement)
{
    int code = connection->failure ? SQLITE_DONE : sqlite3_step(statement);

    if (code == SQLITE_ROW)
        return true;
    if (code != SQLITE_DONE)
        connection_fail(connection, code);
    sqlite3_reset(statement);
    return false;
}

int64_t sql_integer(struct store_reader *connection, sqlite3_stmt *statement, int64_t fallback)
{
    if (!sql_row(connection, statement))
        return fallback;

    bool null = sqlite3_column_type(statement, 0) == SQLITE_NULL;
    int64_t value = null ? fallback : sqlite3_column_int64(statement, 0);
    sqlite3_reset(statement);
    return value;
}

void sql_run(struct store_reader *connection, sqlite3_stmt *statement)
{
    sql_integer(connection, statement, 0);
}

double sql_real(sqlite3_stmt *statement, int column)
{
    sqlite3_value *value = sqlite3_column_value(statement, column);

    return sqlite3_value_type(value) == SQLITE_NULL ? NAN : sqlite3_value_double(value);
}

const char *sql_text(sqlite3_stmt *statement, int column)
{
    const unsigned char *text = sqlite3_column_text(statement, column);

    return text ? (const char *)text : "";
}
