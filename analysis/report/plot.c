#include "analysis/report/plot.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "analysis/export/readable.h"
#include "analysis/report/html.h"
#include "analysis/report/plot_scale.h"
#include "lib/alloc.h"
#include "lib/text.h"

enum { LEFT = 58, RIGHT = 14, LEGEND_ROW = 17, KEY_LENGTH = 28, MARKER_ROOM = 7, FEW_POINTS = 30 };
enum { MOST_STRETCHES = 700 };

struct point {
    double x, y;
};

struct plot_series {
    enum plot_look look;
    char name[64];
    int style;
    struct point *points;
    size_t count, capacity, finite;
};

struct frame {
    FILE *out;
    struct plot_scale x, y;
    int top, bottom, right;
};

static bool is_curve(const struct plot_series *series)
{
    return series->look == PLOT_LINE || series->look == PLOT_MODEL || series->look == PLOT_POINTS;
}

static bool is_finite(struct point point)
{
    return isfinite(point.x) && isfinite(point.y);
}

void plot_series(struct plot *plot, enum plot_look look, const char *name)
{
    struct plot_series series = { .look = look };

    text_print(series.name, sizeof series.name, "%s", name);
    for (size_t i = 0; i < plot->count; i++)
        series.style +=
            is_curve(&series) ? is_curve(&plot->series[i]) : plot->series[i].look == look;
    plot->series = alloc_resize(plot->series, plot->count + 1, sizeof series);
    plot->series[plot->count++] = series;
}

void plot_point(struct plot *plot, double x, double y)
{
    struct plot_series *series = &plot->series[plot->count - 1];

    if (series->count == series->capacity) {
        series->capacity = 2 * series->capacity + 16;
        series->points = alloc_resize(series->points, series->capacity, sizeof *series->points);
    }
    series->points[series->count] = (struct point){ x, y };
    series->finite += is_finite(series->points[series->count++]);
}

void plot_sequence(struct plot *plot, size_t count, double (*value)(void *ctx, size_t index),
                   void *ctx)
{
    size_t stretch = count / MOST_STRETCHES + 1;

    for (size_t from = 0; from < count; from += stretch) {
        struct point low = { NAN, NAN }, high = low;

        for (size_t i = from; i < from + stretch && i < count; i++) {
            struct point point = { (double)i + 1, value(ctx, i) };

            if (isfinite(point.y) && !(point.y >= low.y))
                low = point;
            if (isfinite(point.y) && !(point.y <= high.y))
                high = point;
        }

        const struct point *first = low.x < high.x ? &low : &high,
                           *last = first == &low ? &high : &low;
        plot_point(plot, first->x, first->y);
        if (last->x > first->x)
            plot_point(plot, last->x, last->y);
    }
}

static struct plot_scale fit_scale(const struct plot *plot, bool across)
{
    const struct plot_axis *axis = across ? &plot->x : &plot->y;
    struct plot_scale_wish wish = {
        .low = axis->to > axis->from ? axis->from : NAN,
        .high = axis->to > axis->from ? axis->to : NAN,
        .least_span = axis->least_span,
        .intervals = across ? plot->width / 52 : plot->height / 22,
        .whole = axis->whole,
        .tight = across,
    };

    for (const struct plot_series *one = plot->series; one < plot->series + plot->count; one++) {
        for (size_t i = 0; i < one->count; i++) {
            if (!is_finite(one->points[i]) || one->look == (across ? PLOT_LEVEL : PLOT_MOMENT))
                continue;
            wish.low = fmin(wish.low, across ? one->points[i].x : one->points[i].y);
            wish.high = fmax(wish.high, across ? one->points[i].x : one->points[i].y);
        }
    }
    /* A line that lay on the axis could not be seen. */
    if (!across && wish.low != 0) {
        double lower = wish.low - (wish.high - wish.low) / 200;

        wish.low = wish.low > 0 ? fmax(lower, 0) : lower;
    }
    return plot_scale_for(wish);
}

static struct point place(const struct frame *frame, struct point point)
{
    double x = (point.x - frame->x.low) / (frame->x.high - frame->x.low);
    double y = (point.y - frame->y.low) / (frame->y.high - frame->y.low);

    return (struct point){ round(10 * (LEFT + x * (frame->right - LEFT))) / 10,
                           round(10 * (frame->bottom - y * (frame->bottom - frame->top))) / 10 };
}

static void draw_text(FILE *out, const char *kind, double x, double y, const char *text)
{
    fprintf(out, "<text class='%s' x='%.1f' y='%.1f'>", kind, x, y);
    html_text(out, text);
    fputs("</text>\n", out);
}

static void draw_axis_name(FILE *out, const struct plot_axis *axis, double x, double y)
{
    char name[96];

    text_print(name, sizeof name, axis->unit ? "%s (%s)" : "%s", axis->name, axis->unit);
    draw_text(out, "axis-name", x, y, name);
}

static void draw_axes(const struct frame *frame, const struct plot *plot)
{
    FILE *out = frame->out;

    for (int i = 0; i < frame->y.ticks; i++) {
        double value = frame->y.first_tick + i * frame->y.step;
        double y = place(frame, (struct point){ 0, value }).y;

        fprintf(out, "<path class='grid' d='M%d %gH%d'/>", LEFT, y, frame->right);
        draw_text(out, "y-tick", LEFT - 7, y, readable_number(value, frame->y.decimals).text);
    }
    for (int i = 0; i < frame->x.ticks; i++) {
        double value = frame->x.first_tick + i * frame->x.step;
        double x = place(frame, (struct point){ value, 0 }).x;

        fprintf(out, "<path class='grid' d='M%g %dV%d'/><path class='axis' d='M%g %dv4'/>", x,
                frame->top, frame->bottom, x, frame->bottom);
        if (plot->x.name)
            draw_text(out, "x-tick", x, frame->bottom + 16,
                      readable_number(value, frame->x.decimals).text);
    }
    fprintf(out, "<path class='axis' d='M%d %dV%dH%d'/>\n<g transform='rotate(-90)'>", LEFT,
            frame->top, frame->bottom, frame->right);
    draw_axis_name(out, &plot->y, -(frame->top + frame->bottom) / 2.0, 11);
    fputs("</g>\n", out);
    if (plot->x.name)
        draw_axis_name(out, &plot->x, (LEFT + frame->right) / 2.0, frame->bottom + 32);
}

/* The lists' lengths have no common factor, so no two of 30 curves are drawn alike. */
static void begin_style(FILE *out, const char *kind, const struct plot_series *series)
{
    static const char *const colours[] = { "#1f6b8c", "#b65a12", "#1d7044",
                                           "#7a4fa3", "#1b2327", "#8c6d1f" };
    static const char *const dashes[] = { "none", "7 3", "2 2.5", "9 3 2 3", "13 4" };
    bool curve = is_curve(series);

    fprintf(out, "<g class='%s' fill='none' stroke='%s' stroke-width='%s' stroke-dasharray='%s'>",
            kind, curve ? colours[series->style % COUNT_OF(colours)] : "#1b2327",
            !curve                 ? "0.9"
            : series->count > 1000 ? "1"
                                   : "1.5",
            curve           ? dashes[series->style % COUNT_OF(dashes)]
            : series->style ? "1 3"
                            : "4 3");
}

static void draw_marker(FILE *out, const struct plot_series *series, struct point at)
{
    static const char *const shapes[] = {
        "m-3 0a3 3 0 1 0 6 0a3 3 0 1 0-6 0",
        "m-2.7-2.7h5.4v5.4h-5.4",
        "m0-3.6l3.4 6h-6.8",
        "m0-3.8l3.8 3.8-3.8 3.8-3.8-3.8",
    };

    fprintf(out, "<path class='marker' d='M%g %g%sz'/>", at.x, at.y,
            shapes[series->style % COUNT_OF(shapes)]);
}

static bool has_markers(const struct plot *plot, const struct plot_series *series)
{
    return series->look == PLOT_SPOT ||
           (series->look == PLOT_LINE && series->finite <= FEW_POINTS) ||
           (series->look == PLOT_POINTS && series->finite <= (size_t)plot->width / MARKER_ROOM);
}

/* Each stretch begins with a line of no length, which shows as a dot if nothing follows. */
static void draw_line(const struct frame *frame, const struct plot_series *series)
{
    struct point last = { NAN, NAN };

    fputs("<path class='line' d='", frame->out);
    for (size_t i = 0; i < series->count; i++) {
        struct point at = place(frame, series->points[i]);

        if (!is_finite(at))
            at.x = NAN;
        else if (series->look == PLOT_LEVEL)
            fprintf(frame->out, "M%d %gH%d", LEFT, at.y, frame->right);
        else if (series->look == PLOT_MOMENT)
            fprintf(frame->out, "M%g %dV%d", at.x, frame->top, frame->bottom);
        else if (isnan(last.x))
            fprintf(frame->out, "M%g %gh0", at.x, at.y);
        else if (at.x != last.x || at.y != last.y)
            fprintf(frame->out, "L%g %g", at.x, at.y);
        last = at;
    }
    fputs("'/>", frame->out);
}

static void draw_series(const struct frame *frame, const struct plot *plot,
                        const struct plot_series *series)
{
    begin_style(frame->out, is_curve(series) ? "curve" : "guide", series);
    if (series->look != PLOT_SPOT)
        draw_line(frame, series);
    for (size_t i = 0; has_markers(plot, series) && i < series->count; i++)
        if (is_finite(series->points[i]))
            draw_marker(frame->out, series, place(frame, series->points[i]));
    fputs("</g>\n", frame->out);
}

static void draw_key(FILE *out, const struct plot *plot, const struct plot_series *series,
                     struct point at)
{
    begin_style(out, "key", series);
    if (series->look == PLOT_MOMENT)
        fprintf(out, "<path d='M%g %gv12'/>", at.x + KEY_LENGTH - 4, at.y - 6);
    else if (series->look != PLOT_SPOT)
        fprintf(out, "<path d='M%g %gh%d'/>", at.x, at.y, KEY_LENGTH);
    if (has_markers(plot, series))
        draw_marker(out, series, (struct point){ at.x + (is_curve(series) ? 14 : 24), at.y });
    fputs("</g>", out);
    draw_text(out, "legend", at.x + KEY_LENGTH + 5, at.y, series->name);
}

/* Returns its height; with out NULL it only measures. */
static int lay_out_legend(FILE *out, const struct plot *plot)
{
    int rows = 0;
    double x = INFINITY;

    for (const struct plot_series *one = plot->series; one < plot->series + plot->count; one++) {
        /* The font is the reader's, so the text's width is a generous guess. */
        double width = KEY_LENGTH + 18 + 6.3 * (double)strlen(one->name);

        if (!*one->name || !one->finite)
            continue;
        if (x + width > plot->width + 8) {
            x = LEFT;
            rows++;
        }
        if (out)
            draw_key(out, plot, one, (struct point){ x, rows * LEGEND_ROW - 8 });
        x += width;
    }
    return rows * LEGEND_ROW;
}

static void draw(const struct plot *plot, FILE *out)
{
    struct frame frame = { .out = out, .x = fit_scale(plot, true), .y = fit_scale(plot, false) };

    frame.top = lay_out_legend(NULL, plot) + 8;
    frame.bottom = frame.top + plot->height;
    frame.right = plot->width - RIGHT;
    fprintf(out, "<svg class='%s' role='img' viewBox='0 0 %d %d'>",
            plot->width == PLOT_HALF ? "half" : "full", plot->width,
            frame.bottom + (plot->x.name ? 38 : 8));
    html_element(out, "title", "%s", plot->title);
    draw_axes(&frame, plot);
    /* The first curve matters most, so it lies on top of the others. */
    for (size_t i = plot->count; i-- > 0;)
        if (plot->series[i].finite && is_curve(&plot->series[i]))
            draw_series(&frame, plot, &plot->series[i]);
    for (size_t i = 0; i < plot->count; i++)
        if (plot->series[i].finite && !is_curve(&plot->series[i]))
            draw_series(&frame, plot, &plot->series[i]);
    lay_out_legend(out, plot);
    fputs("</svg>\n", out);
}

void plot_finish(struct plot *plot, FILE *out)
{
    bool any = false;

    for (size_t i = 0; i < plot->count; i++)
        any |= is_curve(&plot->series[i]) && plot->series[i].finite;
    if (any)
        draw(plot, out);
    for (size_t i = 0; i < plot->count; i++)
        free(plot->series[i].points);
    free(plot->series);
    plot->series = NULL;
    plot->count = 0;
}
