#include "cli/terminal.h"

#include <errno.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "lib/printable.h"

struct access {
    int fd;
    unsigned char previous;
};

void terminal_write(int fd, const char *bytes, size_t length)
{
    while (length) {
        ssize_t written = write(fd, bytes, length);

        if (written < 0 && errno != EINTR)
            return;
        if (written > 0) {
            bytes += written;
            length -= (size_t)written;
        }
    }
}

static ssize_t write_guarded(void *cookie, const char *bytes, size_t length)
{
    struct access *guard = cookie;
    char out[1024];
    size_t used = 0;

    for (size_t i = 0; i < length; i++) {
        unsigned char byte = (unsigned char)bytes[i];

        /* 0xC2 is held back until the next byte says what it begins. */
        if (is_high_control(guard->previous, byte))
            byte = '?';
        else if (guard->previous == 0xC2)
            out[used++] = (char)0xC2;
        guard->previous = byte;
        if (byte != 0xC2 && byte != '\r')
            out[used++] = is_low_control(byte) && byte != '\n' && byte != '\t' ? '?' : (char)byte;
        if (used >= sizeof out - 2 || i + 1 == length) {
            terminal_write(guard->fd, out, used);
            used = 0;
        }
    }
    return (ssize_t)length;
}

static FILE *guarded(FILE *stream, struct access *guard, int buffering)
{
    if (!isatty(fileno(stream)))
        return stream;

    guard->fd = fileno(stream);
    FILE *replacement = fopencookie(guard, "w", (cookie_io_functions_t){ .write = write_guarded });
    if (!replacement)
        return stream;
    setvbuf(replacement, NULL, buffering, 0);
    return replacement;
}

void terminal_guard(void)
{
    /* These last as long as the standard streams themselves. */
    static struct access output, errors;

    stdout = guarded(stdout, &output, _IOLBF);
    stderr = guarded(stderr, &errors, _IONBF);
}

struct terminal_size terminal_size(int fd)
{
    struct winsize size;

    if (ioctl(fd, TIOCGWINSZ, &size) != 0 || !size.ws_col || !size.ws_row)
        return (struct terminal_size){ 80, 24 };
    return (struct terminal_size){ size.ws_col, size.ws_row };
}

size_t terminal_fit(const char *text, int columns)
{
    size_t length = 0;

    for (; text[length]; length++)
        if ((text[length] & 0xC0) != 0x80 && columns-- <= 0)
            break;
    return length;
}
