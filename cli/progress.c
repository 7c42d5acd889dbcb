#include "cli/progress.h"

#include <math.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "cli/terminal.h"
#include "lib/printable.h"
#include "lib/text.h"

#define ERASE_LINE "\r\033[K"

struct duration_text duration_format(double seconds)
{
    struct duration_text out = { "-" };

    if (!(seconds >= 0 && seconds < 1e12))
        return out;

    long long minutes = llround(seconds / 60), hours = llround(seconds / 3600);
    if (seconds < 59.5)
        snprintf(out.text, sizeof out.text, "%.0f s", seconds);
    else if (minutes < 60)
        snprintf(out.text, sizeof out.text, "%lld min", minutes);
    else if (minutes < 24 * 60)
        snprintf(out.text, sizeof out.text, "%lld h %02lld min", minutes / 60, minutes % 60);
    else
        snprintf(out.text, sizeof out.text, "%lld d %lld h", hours / 24, hours % 24);
    return out;
}

/* The most useful parts come first, since a narrow terminal cuts the end off. */
static void describe(struct text *line, const struct progress_view *view, const char *phase)
{
    if (isfinite(view->fraction))
        text_addf(line, "%3.0f %%  ", floor(100 * view->fraction));
    text_addf(line, "%s", phase);
    if (isfinite(view->time_left))
        text_addf(line, ", %s left", duration_format(view->time_left).text);
}

static void describe_reading(struct text *line, const struct progress_view *view)
{
    if (isfinite(view->voltage))
        text_addf(line, "  %.3f V", view->voltage);
    if (isfinite(view->current))
        text_addf(line, "  %.1f mA", view->current * 1e3);
    if (isfinite(view->temperature))
        text_addf(line, "  %.1f °C", view->temperature);
    if (view->step && *view->step)
        text_addf(line, "  %s", view->step);
}

void progress_show(struct progress *progress, const struct progress_view *view)
{
    const char *phase = view->phase ? view->phase : "";
    bool changed = strncmp(progress->phase, phase, sizeof progress->phase - 1) != 0;
    struct text line = { 0 };
    struct timespec time;

    clock_gettime(CLOCK_MONOTONIC_COARSE, &time);
    double now = (double)time.tv_sec + (double)time.tv_nsec * 1e-9;
    if (!changed && now - progress->drawn_at < 0.1)
        return;
    progress->drawn_at = now;
    snprintf(progress->phase, sizeof progress->phase, "%s", phase);

    describe(&line, view, phase);
    if (isatty(STDERR_FILENO)) {
        describe_reading(&line, view);
        make_printable(line.data);
        progress_end(progress);
        terminal_write(STDERR_FILENO, line.data,
                       terminal_fit(line.data, terminal_size(STDERR_FILENO).columns - 1));
        progress->on_screen = true;
    } else if (changed && *phase) {
        progress_note(progress, "%s", line.data);
    }
    text_free(&line);
}

void progress_note(struct progress *progress, const char *format, ...)
{
    char line[1024];
    va_list args;

    va_start(args, format);
    text_vprint(line, sizeof line, format, args);
    va_end(args);
    make_printable(line);
    progress_end(progress);
    fprintf(stderr, "%s\n", line);
}

void progress_end(struct progress *progress)
{
    if (progress->on_screen)
        terminal_write(STDERR_FILENO, ERASE_LINE, strlen(ERASE_LINE));
    progress->on_screen = false;
}
