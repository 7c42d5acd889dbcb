#include "analysis/calculators/typical.h"

#include <math.h>

#include "lib/spelling.h"

static const char *const names[] = {
    "lco", "nmc", "lipo", "lfp", "nimh", "nicd", "br", "cr", NULL
};

static const struct typical figures[] = {
    { 0.01, 4.0, 2.64, 1, 3.6 }, { 0.01, 4.0, 2.64, 1, 3.6 }, { 0.01, 4.0, 3.2, 1, 3.6 },
    { 0.01, 3.4, 2.2, 1, 3.2 },  { 0.10, 3.4, 3.0, 3, 1.2 },  { 0.10, 3.4, 3.0, 3, 1.2 },
    { 0, NAN, 2.6, 1, 3.0 },     { 0, NAN, 2.6, 1, 3.0 },
};

const struct typical *typical_of(const char *chemistry, struct error *err)
{
    int index = spelling_choose(chemistry, names, err);

    return index < 0 ? NULL : &figures[index];
}
