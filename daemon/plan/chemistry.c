#include "daemon/plan/chemistry.h"

#include <ctype.h>
#include <string.h>

#include "lib/alloc.h"
#include "lib/spelling.h"

#define VAGUE " liion lion lithiumion"

static const struct curve_point cobalt[CURVE_POINTS] = {
    { 0, 2.5 },     { 0.013, 3.0 }, { 0.045, 3.56 }, { 0.1, 3.7 },
    { 0.53, 3.84 }, { 0.7, 3.95 },  { 1, 4.2 },      { 1.2, 4.45 },
};
static const struct curve_point nickel_rich[CURVE_POINTS] = {
    { 0, 2.5 },    { 0.025, 3.0 }, { 0.08, 3.3 }, { 0.2, 3.5 },
    { 0.5, 3.75 }, { 0.8, 4.04 },  { 1, 4.2 },    { 1.15, 4.45 },
};
static const struct curve_point phosphate[CURVE_POINTS] = {
    { 0, 2.0 },   { 0.02, 2.8 },  { 0.1, 3.2 },   { 0.3, 3.27 },
    { 0.7, 3.3 }, { 0.96, 3.35 }, { 0.99, 3.45 }, { 1, 3.8 },
};
static const struct curve_point nickel[CURVE_POINTS] = {
    { 0, 0.8 },    { 0.02, 1.05 }, { 0.1, 1.18 }, { 0.3, 1.23 },
    { 0.7, 1.27 }, { 0.9, 1.31 },  { 1, 1.4 },    { 1.6, 1.65 },
};
static const struct curve_point coin[CURVE_POINTS] = {
    { 0, 1.5 },   { 0.02, 2.2 },  { 0.08, 2.6 }, { 0.2, 2.8 },
    { 0.5, 2.9 }, { 0.95, 2.98 }, { 0.99, 3.1 }, { 1, 3.4 },
};

/* The usual voltages of rechargeable cells are those of Table 1 in Maxim's application note 6378,
 * except that its 2.0 V for polymer cells is below what their makers allow. The other ratings are
 * cautious choices of our own. Nickel charges slowly because nothing here detects that it is full.
 *
 * Volts, charge and discharge rates, temperatures, temperatures for charging, charge in a step. */
static const struct chemistry chemistries[] = {
    { "lco", "LCO", " licoo2 lico icr cobalt lithiumcobalt lithiumcobaltoxide" VAGUE,
      FAMILY_LITHIUM_ION, 3.6, 4.2, 3.0, .usual = { 2.5, 4.2, 1, 2, -20, 60, 0, 45, 1.3 },
      .hard = { 2.0, 4.45, 3, 10, -40, 80, -20, 60, 2 }, cobalt, 0.21 },
    { "nmc", "NMC",
      " ncm mnc nca inr ncr linmc lincm linimncoo2 linicomno2 linicoalo2 nmc111 nmc532 nmc622"
      " nmc811 ncm111 ncm523 ncm622 ncm811",
      FAMILY_LITHIUM_ION, 3.6, 4.2, 3.0, .usual = { 2.5, 4.2, 1, 3, -20, 60, 0, 45, 1.3 },
      .hard = { 2.0, 4.4, 5, 20, -40, 80, -20, 60, 2 }, nickel_rich, 0.21 },
    { "lipo", "LiPo",
      " lipol lipoly lipolymer lithiumpolymer liionpolymer lithiumionpolymer polymer",
      FAMILY_LITHIUM_ION, 3.6, 4.2, 3.0, .usual = { 3.0, 4.2, 1, 2, -20, 60, 0, 45, 1.3 },
      .hard = { 2.5, 4.45, 5, 30, -40, 70, -20, 60, 2 }, cobalt, 0.21 },
    { "lfp", "LFP", " lifepo4 lifepo life ifr lithiumironphosphate", FAMILY_LITHIUM_ION, 3.2, 3.65,
      2.7, .usual = { 2.0, 3.6, 1, 3, -20, 60, 0, 45, 1.3 },
      .hard = { 1.8, 3.8, 5, 30, -40, 80, -20, 60, 2 }, phosphate, 0.12 },
    { "nimh", "NiMH", " nickelmetalhydride", FAMILY_NICKEL, 1.2, 1.3, 1.0,
      .usual = { 1.0, 1.3, 0.2, 2, -20, 50, 0, 45, 1.6 },
      .hard = { 0.8, 1.65, 1, 10, -40, 70, -10, 55, 2 }, nickel, 0.08 },
    { "nicd", "NiCd", " nicad nickelcadmium", FAMILY_NICKEL, 1.2, 1.45, 1.0,
      .usual = { 0.9, 1.45, 0.2, 2, -20, 50, 0, 45, 1.6 },
      .hard = { 0.7, 1.65, 1, 20, -40, 70, -10, 55, 2 }, nickel, 0.05 },
    { "br", "BR", " licfx cfx", FAMILY_PRIMARY, 3.0, 3.6, 2.0,
      .usual = { 2.0, 3.6, 0, 0.1, -30, 80, -30, 80, 1.3 },
      .hard = { 1.0, 3.7, 0, 1, -40, 85, -40, 85, 2 }, coin, 4 },
    { "cr", "CR", " limno2 lithiummanganesedioxide", FAMILY_PRIMARY, 3.0, 3.6, 2.0,
      .usual = { 2.0, 3.6, 0, 0.1, -30, 60, -30, 60, 1.3 },
      .hard = { 1.0, 3.7, 0, 1, -40, 85, -40, 85, 2 }, coin, 3 },
};

enum { WORD_SIZE = 48 };

/* Keeps letters and digits, so that "LiFePO₄" and "Ni-MH" are found. */
static void make_plain(const char *name, char word[WORD_SIZE])
{
    size_t length = 0;

    for (; *name && length < WORD_SIZE - 1; name++) {
        if (!strncmp(name, "₂", strlen("₂")) || !strncmp(name, "₄", strlen("₄")))
            word[length++] = strncmp(name, "₂", strlen("₂")) ? '4' : '2';
        else if (isalnum((unsigned char)*name))
            word[length++] = (char)tolower((unsigned char)*name);
    }
    word[length] = '\0';
}

static bool is_among(const char *word, const char *spellings)
{
    size_t length = strlen(word);

    for (const char *at = spellings; (at = strchr(at, ' '));)
        if (!strncmp(++at, word, length) && (at[length] == ' ' || !at[length]))
            return true;
    return false;
}

static bool is_spelt(const struct chemistry *chemistry, const char *word)
{
    size_t length = strlen(chemistry->name);

    if (strncmp(word, chemistry->name, length) != 0)
        return is_among(word, chemistry->spellings);
    /* Coin cells go by their size too: CR2032. */
    if (chemistry->family == FAMILY_PRIMARY)
        length += strspn(word + length, "0123456789");
    return !word[length] || is_among(word, chemistry->spellings);
}

const struct chemistry *chemistry_find(const char *name, struct error *err)
{
    const char *names[COUNT_OF(chemistries) + 1] = { NULL };
    char word[WORD_SIZE];

    make_plain(name, word);
    for (size_t i = 0; i < COUNT_OF(chemistries); i++) {
        if (is_spelt(&chemistries[i], word))
            return &chemistries[i];
        names[i] = chemistries[i].name;
    }
    error_set(err, ERROR_INPUT, "unknown chemistry \"%.40s\"", name);
    /* A guess between lfp and lipo could start a fire, so list them all. */
    spelling_list(err, names);
    return NULL;
}

bool chemistry_is_vague(const char *name)
{
    char word[WORD_SIZE];

    make_plain(name, word);
    return is_among(word, VAGUE);
}

const struct chemistry *chemistry_at(size_t index)
{
    return index < COUNT_OF(chemistries) ? &chemistries[index] : NULL;
}

const struct chemistry *chemistry_of(const struct profile *profile)
{
    for (size_t i = 0; i < COUNT_OF(chemistries); i++)
        if (!strcmp(profile->chemistry, chemistries[i].name))
            return &chemistries[i];
    return NULL;
}

struct limits chemistry_limits(const struct profile *profile, const struct ratings *ratings)
{
    return (struct limits){
        .min_voltage = ratings->min_voltage * profile->series,
        .max_voltage = ratings->max_voltage * profile->series,
        .max_charge_current = ratings->charge_current * profile->capacity,
        .max_discharge_current = ratings->discharge_current * profile->capacity,
        .min_temperature = ratings->min_temperature,
        .max_temperature = ratings->max_temperature,
        .min_charge_temperature = ratings->min_charge_temperature,
        .max_charge_temperature = ratings->max_charge_temperature,
        .max_step_charge = ratings->step_charge * profile->capacity,
        .chargeable = ratings->charge_current > 0,
    };
}
