#include "daemon/plan/sentence_slips.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

#include "lib/quantity.h"
#include "lib/spelling.h"
#include "lib/text.h"

enum { WORD_SIZE = 40 };

static const char *skip_blanks(const char *text)
{
    return text + strspn(text, " \t");
}

static bool is_one_of(const char *word, const char *const *words)
{
    for (; *words; words++)
        if (!strcasecmp(word, *words))
            return true;
    return false;
}

static const char *keyword_meant(const char *word)
{
    static const char *const until[] = { "until", NULL };
    static const char *const for_slips[] = { "fro", "fo", "forr", "fpr", "foe", "during", NULL };
    struct error guess = { 0 };

    if (is_one_of(word, for_slips))
        return "for";
    if (is_one_of(word, (const char *const[]){ "@", "with", "att", "ta", NULL }))
        return "at";
    spelling_suggest(&guess, word, until);
    if (strcasecmp(word, "until") != 0 &&
        (strstr(guess.remedy, "mean") || !strcasecmp(word, "till")))
        return "until";
    return NULL;
}

static bool explain_word(const char *text, const char *at, const char *word, struct error *err)
{
    static const char *const verbs[] = {
        "then", "charge", "discharge", "hold", "rest", "soak", NULL
    };
    const char *meant = keyword_meant(word);

    if (meant) {
        error_set(err, ERROR_INPUT, "\"%s\" is not a word of a step", word);
        error_remedy(err, "Write \"%.*s%s%s\".", (int)(at - text), text, meant, at + strlen(word));
    } else if (is_one_of(word, verbs)) {
        error_set(err, ERROR_INPUT, "the line has two steps");
        error_remedy(err, "Give each step a line of its own, such as \"step = Charge at C/2 until "
                          "4.2 V\" and then \"step = Hold at 4.2 V until C/20\".");
    } else {
        return false;
    }
    return true;
}

/* The keyword that goes before that amount, in the first clause or a later one. */
static const char *keyword_before(const char *amount, bool first)
{
    char number_and_unit[WORD_SIZE];
    const char *unit = skip_blanks(amount + strspn(amount, "-.,0123456789"));
    struct error ignored;
    double seconds;

    text_print(number_and_unit, sizeof number_and_unit, "%.*s",
               (int)(unit - amount) + (int)strcspn(unit, " \t"), amount);
    if (quantity_parse(number_and_unit, UNIT_SECOND, &seconds, &ignored))
        return "for";
    return first ? "at" : "until";
}

static bool begins_amount(const char *word)
{
    return isdigit((unsigned char)word[word[0] == '-']) || !strncasecmp(word, "C/", 2);
}

bool sentence_explain(const char *text, struct error *err)
{
    static const char *const keywords[] = { "at", "to", "until", "or",    "<",       ">",
                                            "<=", ">=", "above", "below", "through", NULL };
    char word[WORD_SIZE], before[WORD_SIZE] = "";
    bool in_time = false;
    int count = 0;

    for (const char *at = skip_blanks(text); *at && *at != '('; count++) {
        size_t length = strcspn(at, " \t");

        text_print(word, sizeof word, "%.*s", (int)length, at);
        if (count && length < WORD_SIZE && explain_word(text, at, word, err))
            return false;
        /* A time may have several terms, and a number several groups of digits. */
        in_time = !strcasecmp(word, "for") || (in_time && !is_one_of(word, keywords));
        if (count && begins_amount(word) && !in_time && !is_one_of(before, keywords) &&
            (!isdigit((unsigned char)before[strlen(before) - 1]) || strchr(before, '/'))) {
            const char *keyword = keyword_before(at, count == 1);

            error_set(err, ERROR_INPUT, "\"%s\" is missing before \"%.40s\"", keyword, at);
            return error_remedy(err, "Write \"%.*s%s %s\".", (int)(at - text), text, keyword, at);
        }
        memcpy(before, word, sizeof before);
        at = skip_blanks(at + length);
    }
    return false;
}
