#include "analysis/import/log_names.h"

#include <ctype.h>
#include <math.h>

#include "lib/alloc.h"
#include "lib/number.h"

enum word_kind {
    WORD_NOUN,   /* names the quantity */
    WORD_SYMBOL, /* stands for it, and could stand for something else */
    WORD_NEEDED, /* the name must have one of these, if there are any */
    WORD_BETTER,
    WORD_NEUTRAL,
    WORD_WORSE,
    WORD_KIND_COUNT
};

enum { MOST_WORDS = 8, RANK_WHOLE = 100, LONGEST_UNIT = 16 };

/* Words are keys, with '|' between them. */
struct vocabulary {
    const char *words[WORD_KIND_COUNT];
    bool unit_suffices; /* as in "Amps" and "mAh_out" */
    bool loose;         /* a name with unknown words will do */
};

#define OF_THE_CELL "cell|battery|batt|bat|dut|measured|meas|actual|act|"
#define ELECTRICAL                                                                                 \
    OF_THE_CELL "terminal|pack|dc|channel|chan|ch|avg|average|mean|we|b|now|total|readback|"       \
                "value|reading|main|of|the|akku|batterie|zell|zellen|电池"
#define CURRENT_NOUNS                                                                              \
    "current|curr|cur|amperage|strom|stromstärke|courant|corriente|corrente|电流|電流|전류"
#define INWARD "in|input|charge|charging|charger|chg|chrg|supply|psu|lade|充电"
#define OUTWARD "out|output|load|discharge|discharging|dischg|disch|dchg|dis|dsg|entlade|放电"
#define CHARGE_NOUNS "capacity|cap|capacitance|kapazität|kapazitaet|容量"
#define COUNTED OF_THE_CELL "accu|acc|accumulated|cumulative|cum|total|step|cycle|schedule|counter"
#define HEAT_NOUNS                                                                                 \
    "temperature|temp|temperatur|temperatura|température|tmp|ntc|thermocouple|thermistor|温度"
#define TIME_NOUNS "time|duration|zeit|dauer|temps|tiempo|tempo|时间|時間"
#define NUMBERED "index|idx|id|no|nr|num|number|count|号"

/* NOLINTBEGIN(bugprone-suspicious-missing-comma): lists of words are joined on purpose. */
static const struct vocabulary vocabularies[ROLE_COUNT] = {
    [ROLE_TIME] = { { [WORD_NOUN] = TIME_NOUNS "|elapsed|timer|uhrzeit|uptime|laufzeit|zeitstempel",
                      [WORD_SYMBOL] = "t",
                      [WORD_BETTER] =
                          ("test|total|elapsed|run|running|prog|program|cumulative|"
                           "accumulated|experiment|exp|passed|sincestart|gesamt|总|测试"),
                      [WORD_NEUTRAL] = "relative|rel|log|measured|measurement|in|of",
                      [WORD_WORSE] = "stamp|sample|record" },
                    .unit_suffices = true,
                    .loose = true },
    [ROLE_VOLTAGE] = { { [WORD_NOUN] =
                             ("voltage|volts|volt|vol|potential|spannung|tension|tensione|"
                              "tensión|voltaje|电压|電圧|電壓|전압"),
                         [WORD_SYMBOL] = "v|u|e",
                         [WORD_NEUTRAL] = ELECTRICAL,
                         [WORD_WORSE] = "load|bus|in|out|output|sense|aux|vsli|vslili" },
                       .unit_suffices = true,
                       .loose = true },
    [ROLE_CURRENT] = { { [WORD_NOUN] = CURRENT_NOUNS,
                         [WORD_SYMBOL] = "i",
                         [WORD_NEUTRAL] = ELECTRICAL "|sense",
                         [WORD_WORSE] = INWARD "|" OUTWARD "|bus|shunt|applied" },
                       .unit_suffices = true,
                       .loose = true },
    [ROLE_DRAIN] = { { [WORD_NOUN] = CURRENT_NOUNS,
                       [WORD_SYMBOL] = "i",
                       [WORD_NEEDED] = OUTWARD,
                       [WORD_NEUTRAL] = ELECTRICAL "|in" },
                     .unit_suffices = true },
    [ROLE_NET] = { { [WORD_NOUN] = CHARGE_NOUNS "|charge",
                     [WORD_SYMBOL] = "q",
                     [WORD_NEEDED] = "net|signed|balance|qo|q0",
                     [WORD_NEUTRAL] = COUNTED },
                   .unit_suffices = true },
    [ROLE_CHARGED] = { { [WORD_NOUN] = CHARGE_NOUNS,
                         [WORD_SYMBOL] = "q",
                         [WORD_NEEDED] = "charge|charged|charging|chg|cha|chrg|ch|c|in|充电",
                         [WORD_NEUTRAL] = COUNTED },
                       .unit_suffices = true },
    [ROLE_DISCHARGED] = { { [WORD_NOUN] = CHARGE_NOUNS,
                            [WORD_SYMBOL] = "q",
                            [WORD_NEEDED] = ("discharge|discharged|discharging|dischg|disch|dchg|"
                                             "dchrg|dch|dis|dsg|d|out|放电"),
                            [WORD_NEUTRAL] = COUNTED },
                          .unit_suffices = true },
    [ROLE_CAPACITY] = { { [WORD_NOUN] = CHARGE_NOUNS "|charge|ladung",
                          [WORD_SYMBOL] = "q",
                          [WORD_NEUTRAL] =
                              COUNTED "|throughput|used|consumed|drawn|delivered|moved" },
                        .unit_suffices = true },
    [ROLE_TEMPERATURE] = { { [WORD_NOUN] = HEAT_NOUNS,
                             [WORD_SYMBOL] = "t",
                             [WORD_BETTER] = "cell|battery|batt|bat|dut|surface|surf|skin|can|body",
                             [WORD_NEUTRAL] = "measured|meas|aux|auxiliary|log|probe|sensor|in|of",
                             [WORD_WORSE] = "avg|average|mean|ext|external|channel|ch|tu" },
                           .unit_suffices = true,
                           .loose = true },
    [ROLE_CHAMBER] = { { [WORD_NOUN] = HEAT_NOUNS,
                         [WORD_SYMBOL] = "t",
                         [WORD_NEEDED] = ("ambient|amb|chamber|environment|environmental|env|air|"
                                          "oven|room|umgebung|umgebungs|环境"),
                         [WORD_NEUTRAL] = "measured|meas|aux|climate|thermal|in" },
                       .unit_suffices = true },
    [ROLE_STEP] = { { [WORD_NOUN] = "step|schritt|工步", [WORD_NEUTRAL] = NUMBERED } },
    [ROLE_CYCLE] = { { [WORD_NOUN] = "cycle|cyc|zyklus|循环", [WORD_NEUTRAL] = NUMBERED } },
    [ROLE_DATE] = { { [WORD_NOUN] =
                          ("date|datum|fecha|stamp|epoch|unix|posix|utc|absolute|abs|real|"
                           "system|sys|local|wall|dpt|clock|zeitstempel|日期|绝对"),
                      [WORD_SYMBOL] = TIME_NOUNS,
                      [WORD_NEUTRAL] =
                          (TIME_NOUNS "|stamp|date|clock|epoch|utc|and|iso|string|s|ms|"
                                      "sec|second|seconds|record|log|uhr") } },
    [ROLE_CLOCK] = { { [WORD_NOUN] = TIME_NOUNS "|clock|uhrzeit|hora",
                       [WORD_NEUTRAL] = "time|ofday|real|local|system|stamp|utc" } },
    [ROLE_MODE] = { { [WORD_NOUN] = ("state|status|mode|md|command|type|action|direction|operation|"
                                     "phase|stage|stepname|zustand|modus|状态|类型|工步名称"),
                      [WORD_SYMBOL] = "step",
                      [WORD_NEUTRAL] =
                          OF_THE_CELL "step|work|working|charge|charging|test|op|工步" } },
    [ROLE_POWER] = { { [WORD_NOUN] = "power|leistung|功率",
                       [WORD_SYMBOL] = "p",
                       [WORD_NEUTRAL] = ELECTRICAL } },
    [ROLE_LABEL] = { { [WORD_NOUN] = "label" } },
    [ROLE_STEP_TIME] = { { [WORD_NOUN] = TIME_NOUNS,
                           [WORD_SYMBOL] = "t",
                           [WORD_NEEDED] = "step|state|phase|schritt|工步",
                           [WORD_NEUTRAL] = "in|elapsed" },
                         .unit_suffices = true },
};

/* The name of the current into the cell, beside one of ROLE_DRAIN. */
static const struct vocabulary inward_current = { { [WORD_NOUN] = CURRENT_NOUNS,
                                                    [WORD_SYMBOL] = "i",
                                                    [WORD_NEEDED] = INWARD,
                                                    [WORD_NEUTRAL] = ELECTRICAL },
                                                  .unit_suffices = true };
/* NOLINTEND(bugprone-suspicious-missing-comma) */

/* A name with one of these is of a limit, a summary or another thing than the cell. */
static const char other_meanings[] =
    "set|setpoint|setting|limit|lim|max|maximum|min|minimum|target|delta|diff|gap|range|cutoff|"
    "start|starting|oneset|onset|end|initial|final|ripple|peak|rms|control|ctrl|ocv|open|ref|"
    "nominal|rated|mid|median|dv|di|dq|dt|step|cycle|remaining|shunt|offset|error|circuit|board|"
    "mos|fet|cpu|internal|ambient|chamber|dod|interval|sp|rise|heatsink|sink|radiator|mosfet|pcb|"
    "mcu|chip|die|"
    "coolant|junction|fan";

/* A key, read up to some point. */
struct reading {
    const struct vocabulary *vocabulary;
    int counts[WORD_KIND_COUNT], numbers, words;
    struct log_unit unit;
    bool unit_first;
};

static struct name_fit judge(const struct reading *reading, enum role role)
{
    const struct vocabulary *vocabulary = reading->vocabulary;
    const int *counts = reading->counts;
    struct name_fit fit = { RANK_WHOLE, reading->unit };
    bool stated = fit.unit.scale, qualified = counts[WORD_NEEDED] || counts[WORD_BETTER];
    bool heat = role == ROLE_TEMPERATURE || role == ROLE_CHAMBER;

    if ((vocabulary->words[WORD_NEEDED] && !counts[WORD_NEEDED]) ||
        (counts[WORD_SYMBOL] && reading->unit_first))
        return (struct name_fit){ RANK_NONE };
    if (!counts[WORD_NOUN] && !counts[WORD_SYMBOL]) {
        if (!stated || !vocabulary->unit_suffices)
            return (struct name_fit){ RANK_NONE };
        fit.rank -= 40;
    }
    if (counts[WORD_SYMBOL])
        fit.rank -= stated || counts[WORD_NEUTRAL] ? 10 : 30;
    fit.rank += (stated ? 5 : 0) + (counts[WORD_BETTER] ? 20 : 0) - (counts[WORD_WORSE] ? 20 : 0) -
                counts[WORD_NEUTRAL] - 2 * reading->numbers;
    if (heat && !stated && (counts[WORD_NOUN] || qualified))
        log_unit_find(role, "c", &fit.unit);
    return fit;
}

static void keep_better(struct name_fit *best, struct name_fit other)
{
    if (other.rank > best->rank)
        *best = other;
}

/* The best way to read the rest of a key as the role's words. It recurses MOST_WORDS deep. */
/* NOLINTNEXTLINE(misc-no-recursion) */
static struct name_fit read_key(const char *key, struct reading so_far, enum role role)
{
    struct name_fit best = { RANK_NONE };
    bool named = so_far.counts[WORD_NOUN] || so_far.counts[WORD_SYMBOL];

    if (!*key)
        return judge(&so_far, role);
    if (++so_far.words > MOST_WORDS)
        return best;
    if (isdigit((unsigned char)*key)) {
        so_far.numbers++;
        return so_far.words > 1 ? read_key(key + strspn(key, "0123456789"), so_far, role) : best;
    }
    for (int kind = named ? WORD_NEEDED : 0; kind < WORD_KIND_COUNT; kind++) {
        for (const char *word = so_far.vocabulary->words[kind]; word && *word;) {
            size_t length = strcspn(word, "|");
            if (*word == *key && strncmp(word, key, length) == 0) {
                struct reading next = so_far;
                next.counts[kind]++;
                next.unit_first = next.unit_first || (kind == WORD_SYMBOL && next.unit.scale);
                keep_better(&best, read_key(key + length, next, role));
            }
            word += length + (word[length] == '|');
        }
    }

    char unit[LONGEST_UNIT + 1] = "";
    for (size_t i = 0; log_unit_examples(role) && i < LONGEST_UNIT && key[i]; i++) {
        struct reading next = so_far;
        unit[i] = key[i];
        /* "Ah[Ah]" says its unit twice. */
        if (log_unit_find(role, unit, &next.unit) &&
            (!so_far.unit.scale || (i > 0 && so_far.unit.name == next.unit.name)))
            keep_better(&best, read_key(key + i + 1, next, role));
    }
    return best;
}

struct short_text log_name_key(const char *name)
{
    const char *bracket = strpbrk(name, "([/");
    struct span whole = span_of(name);

    if (bracket && bracket > name && (strchr(bracket, ':') || strcasestr(bracket, "yy")))
        whole.end = bracket;
    return span_key(whole);
}

/* Where the unit that ends the name begins; the name's end if there is none. */
static const char *find_unit(const char *name, enum role role, struct log_unit *unit)
{
    for (const char *at = name; (at = strpbrk(at, "([/#_, ")); at++)
        if (log_unit_examples(role) && log_unit_find(role, span_key(span_of(at)).text, unit))
            return at;
    *unit = (struct log_unit){ 0 };
    return strchr(name, '\0');
}

struct log_unit log_name_unit(const char *name, enum role role)
{
    struct log_unit unit;

    find_unit(name, role, &unit);
    return unit;
}

/* Words end at punctuation and at digits, and where a capital follows a small letter. */
static bool has_word(struct span name, const char *list)
{
    for (const char *at = name.start, *word = at; at <= name.end; at++) {
        bool letter = at < name.end && (isalpha((unsigned char)*at) || (unsigned char)*at >= 0x80);
        bool capital =
            letter && at > word && isupper((unsigned char)*at) && islower((unsigned char)at[-1]);

        if (letter && !capital)
            continue;
        if (at > word && key_listed(list, span_key((struct span){ word, at }).text))
            return true;
        word = capital ? at : at + 1;
    }
    return false;
}

static struct name_fit fit_loosely(const char *name, enum role role)
{
    const struct vocabulary *vocabulary = &vocabularies[role];
    struct name_fit fit = { RANK_NONE };
    struct span words = { name, find_unit(name, role, &fit.unit) };
    bool other = has_word(words, other_meanings);

    if (has_word(words, vocabulary->words[WORD_NOUN]))
        fit.rank = vocabulary->loose && fit.unit.scale && !other ? RANK_LOOSE : RANK_HINT;
    else if (fit.unit.scale && (role == ROLE_VOLTAGE || role == ROLE_CURRENT) && !other &&
             strpbrk(words.end, "([") && !strchr(words.end, '/'))
        fit.rank = RANK_UNIT_ONLY;
    else if (fit.unit.scale && role == ROLE_CAPACITY)
        fit.rank = RANK_HINT;
    return fit;
}

struct name_fit log_name_fit(const char *name, const char *key, enum role role)
{
    struct name_fit fit = { RANK_NONE };

    if (!vocabularies[role].words[WORD_NOUN] || !key[strspn(key, "0123456789e")])
        return fit;
    /* These only look like a unit, or like a word with one. */
    if ((!name[1] && strchr("cfkdh", *key)) || key_listed("steps|states|phases|cas|das", key))
        return fit;
    fit = read_key(key, (struct reading){ .vocabulary = &vocabularies[role] }, role);
    return fit.rank ? fit : fit_loosely(name, role);
}

int log_name_direction(const char *key)
{
    if (read_key(key, (struct reading){ .vocabulary = &vocabularies[ROLE_DRAIN] }, ROLE_DRAIN).rank)
        return -1;
    return read_key(key, (struct reading){ .vocabulary = &inward_current }, ROLE_CURRENT).rank > 0;
}

double log_name_multiple(const char *name, enum role role)
{
    const char *bracket = strpbrk(name, "([/"), *end = strchr(name, '\0');
    struct log_unit unit;
    double multiple;

    if (!bracket || !log_unit_examples(role))
        return 1;
    bracket += 1 + strspn(bracket + 1, " ");

    const char *rest = number_scan(bracket, end, strchr(bracket, ',') ? ',' : '.', &multiple);
    if (!rest || !(multiple > 0) || fabs(remainder(log10(multiple), 1)) > 1e-9 ||
        !log_unit_find(role, span_key((struct span){ rest, end }).text, &unit))
        return 1;
    return multiple;
}
