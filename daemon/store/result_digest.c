/* Reads a stored result piece by piece, since one of very many cycles takes megabytes as text and
 * ten times that when parsed. */
#include <string.h>

#include "daemon/store/connection.h"
#include "lib/text.h"

enum { PIECE_BYTES = 8 << 10, KEPT_ELEMENTS = 24, LIST_DEPTH = 2 };

/* Copies JSON, and drops the early elements of the outermost object's lists. */
struct abridger {
    struct text out;
    int depth, elements;
    bool in_string, escaped, in_list;
    size_t list_start, second_half;
};

static void end_element(struct abridger *abridger)
{
    struct text *out = &abridger->out;

    if (++abridger->elements == 2 * KEPT_ELEMENTS) {
        memmove(out->data + abridger->list_start, out->data + abridger->second_half,
                out->length - abridger->second_half);
        out->length -= abridger->second_half - abridger->list_start;
        abridger->elements = KEPT_ELEMENTS;
    }
    if (abridger->elements == KEPT_ELEMENTS)
        abridger->second_half = out->length;
}

static void take_byte(struct abridger *abridger, char byte)
{
    text_add(&abridger->out, &byte, 1);
    if (abridger->in_string) {
        abridger->in_string = abridger->escaped || byte != '"';
        abridger->escaped = !abridger->escaped && byte == '\\';
    } else if (byte == '"') {
        abridger->in_string = true;
    } else if (byte == '[' || byte == '{') {
        if (++abridger->depth != LIST_DEPTH)
            return;
        abridger->in_list = byte == '[';
        abridger->list_start = abridger->out.length;
        abridger->elements = 0;
    } else if (byte == ']' || byte == '}') {
        abridger->depth--;
    } else if (byte == ',' && abridger->in_list && abridger->depth == LIST_DEPTH) {
        end_element(abridger);
    }
}

static void abridge_row(struct store_reader *reader, int64_t row, struct abridger *abridger)
{
    sqlite3_blob *blob = NULL;
    char piece[PIECE_BYTES];
    int code = sqlite3_blob_open(reader->db, "main", "stored_facts", "json", row, 0, &blob);
    int size = sqlite3_blob_bytes(blob);

    for (int at = 0; code == SQLITE_OK && at < size; at += PIECE_BYTES) {
        int length = size - at < PIECE_BYTES ? size - at : PIECE_BYTES;

        code = sqlite3_blob_read(blob, piece, length, at);
        for (int i = 0; code == SQLITE_OK && i < length; i++)
            take_byte(abridger, piece[i]);
    }
    if (code != SQLITE_OK)
        connection_fail(reader, code);
    sqlite3_blob_close(blob);
}

json_t *store_read_result_digest(struct store_reader *reader, int64_t run, struct error *err)
{
    sqlite3_stmt *row = sql_start(
        reader, "SELECT rowid FROM stored_facts WHERE run = ? AND name = 'result'", "i", run);
    struct abridger abridger = { 0 };

    if (sql_row(reader, row))
        abridge_row(reader, sqlite3_column_int64(row, 0), &abridger);
    sqlite3_reset(row);

    json_t *result = json_loadb(abridger.out.data, abridger.out.length, 0, NULL);
    text_free(&abridger.out);
    /* One damaged result must not keep the other runs from being listed. */
    if ((reader->failure & 0xFF) == SQLITE_CORRUPT)
        reader->failure = 0;
    if (connection_check(reader, err))
        return result ? result : json_null();
    json_decref(result);
    return NULL;
}
