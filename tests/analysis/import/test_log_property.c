/* One known experiment, written in random layouts, signs, units and clocks, with gaps and missing
 * values. Every log must give the right totals, or a message that names the flaw that it was given.
 * CELLBENCH_TRIALS sets how many are tried. */
#include <stdlib.h>
#include <time.h>

#include "analysis/import/log_file.h"
#include "lib/alloc.h"
#include "tests/support/unit.h"

static uint64_t random_state;

static unsigned below(size_t limit)
{
    random_state = random_state * 6364136223846793005u + 1442695040888963407u;
    return (unsigned)((random_state >> 33) % limit);
}

#define ONE_OF(...)                                                                                \
    ((const char *[]){ __VA_ARGS__ })[below(COUNT_OF(((const char *[]){ __VA_ARGS__ })))]

enum column { TIME, DATE, CLOCK, VOLTS, AMPS, COUNT, SECOND_COUNT, STATE, STEP, HEAT, COLUMNS };
enum clock {
    SECONDS,
    MILLIS,
    HOURS,
    DURATION,
    MISLABELLED,
    IN_STEP,
    UNIX,
    DATED,
    SPLIT,
    OF_DAY,
    CLOCKS
};
enum sign { CHARGE_POSITIVE, DISCHARGE_POSITIVE, NO_SIGN };
enum counter { NO_COUNTER, NET, PER_STEP, PAIR, COUNTERS };

struct style {
    bool has[COLUMNS];
    enum column order[COLUMNS];
    enum clock clock;
    enum sign sign;
    enum counter counter;
    const char *date_form, *missing;
    char separator;
    bool flat, pulsed, only_discharge, millivolts, milliamps, milliamp_hours, gap;
    enum { IN_NAMES, IN_A_ROW, IN_CELLS, NO_CURRENT_UNIT } units;
    double amps, noise;
    int interval;
};

struct state {
    double time, in_step, current, voltage, charged, discharged, moved;
    int step;
};

static struct style random_style(void)
{
    struct style s = { .clock = below(CLOCKS), .sign = below(3), .counter = below(COUNTERS) };

    s.date_form = ONE_OF("%Y-%m-%d", "%m/%d/%Y", "%d/%m/%Y", "%d.%m.%Y", "%d-%b-%y");
    s.missing = below(3) ? NULL : ONE_OF("", "n/a", "NaN", "NA", "-");
    s.separator = ",;\t"[below(3)];
    s.flat = !below(3);
    s.pulsed = !below(3);
    s.only_discharge = !below(3);
    s.millivolts = !below(3);
    s.milliamps = below(2);
    s.milliamp_hours = below(2);
    s.gap = !below(5);
    s.units = below(2) ? IN_NAMES : below(4);
    s.amps = (double[]){ 0.002, 0.2, 1, 30 }[below(4)];
    s.noise = below(2) * 0.002;
    s.interval = (int[]){ 20, 60, 100 }[below(3)];
    for (int i = 0; i < COLUMNS; i++) {
        unsigned other = below((size_t)i + 1);
        s.order[i] = s.order[other];
        s.order[other] = i;
        s.has[i] = below(2);
    }
    s.has[TIME] = s.clock != DATED && s.clock != SPLIT;
    s.has[DATE] = s.clock == MISLABELLED || !s.has[TIME] || (s.has[DATE] && s.clock != OF_DAY);
    s.has[CLOCK] = s.clock == SPLIT;
    s.has[VOLTS] = s.has[AMPS] = true;
    s.has[COUNT] = s.counter != NO_COUNTER;
    s.has[SECOND_COUNT] = s.counter == PAIR;
    return s;
}

static const char *unit_of(const struct style *s, enum column column)
{
    if (column == TIME)
        return s->clock == MILLIS                         ? "ms"
               : s->clock == HOURS                        ? "h"
               : s->clock == DURATION || s->clock >= UNIX ? ""
                                                          : "s";
    if (column == VOLTS)
        return s->millivolts ? "mV" : "V";
    if (column == AMPS)
        return s->units == NO_CURRENT_UNIT ? "" : s->milliamps ? "mA" : "A";
    if (column == COUNT || column == SECOND_COUNT)
        return s->milliamp_hours ? "mAh" : "Ah";
    return column == HEAT ? "°C" : "";
}

static const char *name_of(const struct style *s, enum column column)
{
    switch (column) {
    case TIME:
        return s->clock == UNIX      ? ONE_OF("timestamp", "Unix time")
               : s->clock == OF_DAY  ? "Time"
               : s->clock == IN_STEP ? ONE_OF("Step Time", "Time", "Relative time")
                                     : ONE_OF("Time", "Test_Time", "Elapsed", "RunTime", "Zeit");
    case DATE:
        return s->clock == SPLIT ? "Date" : ONE_OF("Date", "Date Time", "Real time", "Datum");
    case CLOCK:
        return "Time";
    case VOLTS:
        return ONE_OF("Voltage", "Vbat", "U", "Cell voltage", "Potential", "V_cell", "Spannung");
    case AMPS:
        return ONE_OF("Current", "Ibat", "I", "Cur", "Battery current", "Strom", "CURRENT");
    case COUNT:
        return s->counter == PAIR ? ONE_OF("Charge_Capacity", "Chg. Cap.", "Q charge")
                                  : ONE_OF("Capacity", "Q", "Charge", "Cap.");
    case SECOND_COUNT:
        return ONE_OF("Discharge_Capacity", "DChg. Cap.", "Q discharge");
    case STATE:
        return ONE_OF("State", "Status", "Mode", "Step name");
    case STEP:
        return ONE_OF("Step", "Step ID", "step_index");
    default:
        return ONE_OF("Temperature", "Temp", "T_cell", "Surface temp.");
    }
}

static void add_number(struct text *log, const struct style *s, double value, int decimals)
{
    size_t start = log->length;

    text_addf(log, "%.*f", decimals, value);
    if (s->separator == ';' && decimals)
        *strchr(log->data + start, '.') = ',';
}

static void add_date(struct text *log, const char *form, double time)
{
    time_t seconds = 1741126000 + (time_t)time; /* two hours before 5 March 2025 */
    struct tm date;
    char text[40];

    text_add(log, text, strftime(text, sizeof text, form, gmtime_r(&seconds, &date)));
}

static void add_time(struct text *log, const struct style *s, const struct state *now)
{
    int seconds = (int)now->time;

    if (s->clock == DURATION)
        text_addf(log, "%d:%02d:%02d", seconds / 3600, seconds / 60 % 60, seconds % 60);
    else if (s->clock == OF_DAY)
        add_date(log, s->flat ? "%I:%M:%S %p" : "%H:%M:%S", now->time);
    else if (s->clock == HOURS)
        add_number(log, s, now->time / 3600, 6);
    else if (s->clock == MILLIS || s->clock == MISLABELLED)
        add_number(log, s, now->time * 1000, 0);
    else
        add_number(log, s,
                   s->clock == IN_STEP ? now->in_step : now->time + (s->clock == UNIX) * 1741126000,
                   0);
}

static void add_value(struct text *log, const struct style *s, enum column column,
                      const struct state *now)
{
    double flip = s->sign == DISCHARGE_POSITIVE ? -1 : 1, count_scale = s->milliamp_hours ? 1e3 : 1;
    double current = s->sign == NO_SIGN ? fabs(now->current) : flip * now->current;
    double count = s->counter == PAIR  ? now->charged
                   : s->counter == NET ? flip * (now->charged - now->discharged)
                                       : now->moved;

    if (column == TIME) {
        add_time(log, s, now);
    } else if (column == DATE || column == CLOCK) {
        add_date(log, column == DATE ? s->date_form : "%H:%M:%S", now->time);
        if (s->clock != SPLIT)
            add_date(log, " %H:%M:%S", now->time);
    } else if (column == STATE) {
        text_addf(log, "%s", now->current > 0 ? "CC Charge" : now->current < 0 ? "DCHG" : "Rest");
    } else if (column == STEP) {
        text_addf(log, "%d", now->step);
    } else if (s->missing && !below(now->time ? 150 : 3)) {
        text_addf(log, "%s", s->missing);
    } else {
        add_number(log, s,
                   column == VOLTS   ? now->voltage * (s->millivolts ? 1e3 : 1)
                   : column == AMPS  ? current * (s->milliamps ? 1e3 : 1)
                   : column == COUNT ? count * count_scale
                   : column == HEAT  ? 25
                                     : now->discharged * count_scale,
                   column == VOLTS && s->millivolts ? 0
                   : column == VOLTS                ? 4
                                                    : 8);
        if (s->units == IN_CELLS)
            text_addf(log, " %s", unit_of(s, column));
    }
}

static void add_line(struct text *log, const struct style *s, const struct state *now, bool units)
{
    const char *marks = ONE_OF(" ()", " []", "_", "/", "()");

    for (int i = 0, written = 0; i < COLUMNS; i++) {
        enum column column = s->order[i];
        const char *unit = unit_of(s, column);
        bool in_name = *unit && s->units != IN_A_ROW && (s->units != IN_CELLS || column == TIME);

        if (!s->has[column])
            continue;
        text_add(log, &s->separator, written++ > 0);
        if (now)
            add_value(log, s, column, now);
        else if (units)
            text_addf(log, "%s", unit);
        else
            text_addf(log, "%s%.*s%s%s", name_of(s, column),
                      in_name ? (marks[1] ? (int)strlen(marks) - 1 : 1) : 0, marks,
                      in_name ? unit : "", in_name && marks[1] ? strchr(marks, '\0') - 1 : "");
    }
    text_addf(log, "\n");
}

static void add_step(struct text *log, const struct style *s, struct state *now, double rate,
                     int seconds)
{
    now->step++;
    now->moved = 0;
    for (int t = 0; t <= seconds; t += s->interval) {
        double moved = t ? fabs(rate) * s->amps * s->interval / 3600 : 0;

        now->time += t ? s->interval : 0;
        now->in_step = t;
        now->moved += moved;
        *(rate > 0 ? &now->charged : &now->discharged) += moved;
        now->current = rate * s->amps * (1 + s->noise * (below(201) / 100.0 - 1));

        double full = s->only_discharge + (now->charged - now->discharged) / s->amps;
        now->voltage = (s->flat ? 3.25 + 0.06 * full : 3.2 + 0.9 * full) + 0.04 * rate +
                       s->noise * (below(201) / 100.0 - 1);
        if (!(s->gap && rate == -0.5 && t > 600 && t < 3000))
            add_line(log, s, now, false);
    }
}

/* A charge of one hour and a discharge of nine tenths of it. Returns the state at the end. */
static struct state write_log(struct text *log, const struct style *s)
{
    struct state now = { 0 };

    text_addf(log, "%s", ONE_OF("", "", "Cell 7, by time, voltage and current\n\n", "# rig 2\n"));
    add_line(log, s, NULL, false);
    if (s->units == IN_A_ROW)
        add_line(log, s, NULL, true);
    add_step(log, s, &now, 0, 600);
    if (!s->only_discharge) {
        add_step(log, s, &now, 1, 3600);
        if (below(2))
            add_step(log, s, &now, 0, 600);
    }
    for (int i = 0; s->pulsed && i < 4; i++) {
        add_step(log, s, &now, -1.2, 300);
        add_step(log, s, &now, 0, 300);
    }
    if (!s->pulsed)
        add_step(log, s, &now, -0.8, 1800);
    add_step(log, s, &now, -0.5, 3600);
    add_step(log, s, &now, 0, 600);
    return now;
}

/* Whether the message names a flaw that this log has, and that nothing in it makes up for. */
static bool names_cause(const struct style *s, const char *message)
{
    bool directed = s->has[STATE] || s->counter == PAIR || s->only_discharge;

    return (s->sign == NO_SIGN && !directed && strstr(message, "--positive")) ||
           (s->units == NO_CURRENT_UNIT && strstr(message, "nothing gives the unit")) ||
           (s->gap && strstr(message, "rows are missing")) ||
           (s->missing && strstr(message, "a row lacks")) ||
           (s->clock == IN_STEP && !s->has[DATE] && !s->has[STEP] &&
            strstr(message, "within a step")) ||
           (s->clock == IN_STEP && !s->has[DATE] && strstr(message, "starts again"));
}

enum outcome { RIGHT, RIGHT_AND_WARNED, OFF_AND_WARNED, REFUSED, MISREAD, OUTCOMES };

static enum outcome read_back(const struct text *log, const struct style *s,
                              const struct state *truth, struct text *said)
{
    FILE *stream = fmemopen(log->data, log->length, "r");
    struct log_options options = { 0 };
    struct warnings warnings = { 0 };
    struct error err = { 0 };
    struct log_file *file = log_file_open(stream, "log", &options, NAN, &err);
    enum line_result result = LINE_FAILED;
    struct sample sample = { 0 };
    double charge = 0, moved[2] = { 0 };

    while (file && (result = log_file_next(file, &sample, &err)) == LINE_READ) {
        if (!isnan(sample.charge)) {
            moved[sample.charge < charge] += fabs(sample.charge - charge);
            charge = sample.charge;
        }
    }
    text_addf(said, "%g Ah in and %g Ah out in %g s. ", moved[0], moved[1], sample.time);
    if (result == LINE_FAILED)
        text_addf(said, "%s. %s", err.cause, err.remedy);
    else
        log_file_warn(file, &warnings);
    for (size_t i = 0; i < warnings.count; i++)
        text_addf(said, "%s. ", warnings.texts[i]);

    double off =
        fmax(fabs(moved[0] - truth->charged), fabs(moved[1] - truth->discharged)) / s->amps;
    bool warned = warnings.count, right = off < 0.005 && fabs(sample.time - truth->time) < 1;
    /* A missing value excuses no more than the few intervals around it. */
    struct style excuses = *s;
    excuses.missing = off < 0.1 ? s->missing : NULL;
    warnings_free(&warnings);
    log_file_free(file);
    fclose(stream);
    if (result != LINE_FAILED && right)
        return warned ? RIGHT_AND_WARNED : RIGHT;
    if (!names_cause(&excuses, said->data))
        return MISREAD;
    return result == LINE_FAILED ? REFUSED : OFF_AND_WARNED;
}

TEST(every_log_gives_the_right_totals_or_names_its_flaw)
{
    const char *asked = getenv("CELLBENCH_TRIALS");
    long trials = asked ? strtol(asked, NULL, 10) : 600, counts[OUTCOMES] = { 0 };

    for (long seed = 1; seed <= trials; seed++) {
        struct text log = { 0 }, said = { 0 };

        random_state = (uint64_t)seed * 0x9E3779B97F4A7C15u;
        struct style style = random_style();
        struct state truth = write_log(&log, &style);
        enum outcome outcome = read_back(&log, &style, &truth, &said);
        if (++counts[outcome] <= 10 && outcome == MISREAD)
            print_message("seed %ld: %g Ah in and %g Ah out in %g s were read as %s\n%.300s\n\n",
                          seed, truth.charged, truth.discharged, truth.time, said.data, log.data);
        text_free(&log);
        text_free(&said);
    }
    print_message("%ld logs: %ld right, %ld right with a warning, %ld off with a warning of the "
                  "cause, %ld refused with the cause, %ld misread\n",
                  trials, counts[RIGHT], counts[RIGHT_AND_WARNED], counts[OFF_AND_WARNED],
                  counts[REFUSED], counts[MISREAD]);
    assert_int_equal(counts[MISREAD], 0);
    assert_true(counts[RIGHT] + counts[RIGHT_AND_WARNED] > trials * 2 / 3);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_log_gives_the_right_totals_or_names_its_flaw),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
