/* terminal.h - keeps a cell's name or a log's text from steering the terminal. */
#ifndef CLI_TERMINAL_H
#define CLI_TERMINAL_H

#include <stddef.h>

/* From now on, where stdout or stderr is a terminal, control characters other than newline and tab
 * are shown as '?'. Such a stream has no fileno(): ask isatty() about STDOUT_FILENO. */
void terminal_guard(void);

/* Writes past the guard, for the program's own cursor movements. */
void terminal_write(int fd, const char *bytes, size_t length);

/* 80 by 24 if it does not say. */
struct terminal_size {
    int columns, rows;
};

struct terminal_size terminal_size(int fd);

/* How many bytes of UTF-8 text make up at most so many characters. */
size_t terminal_fit(const char *text, int columns);

#endif
