/* noise.h - seeded random numbers (SplitMix64), the same on every machine. */
#ifndef SIMULATOR_NOISE_H
#define SIMULATOR_NOISE_H

#include <stdbool.h>
#include <stdint.h>

/* Any value is a good state. */
static inline uint64_t noise_next(uint64_t *state)
{
    uint64_t bits = *state += 0x9E3779B97F4A7C15U;

    bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9U;
    bits = (bits ^ bits >> 27) * 0x94D049BB133111EBU;
    return bits ^ bits >> 31;
}

static inline double noise_between(uint64_t *state, double low, double high)
{
    return low + (high - low) * (double)(int64_t)(noise_next(state) >> 11) * 0x1p-53;
}

static inline bool noise_one_in(uint64_t *state, unsigned cases)
{
    return noise_next(state) % cases == 0;
}

/* A swing between -1 and 1 that first falls. Two parabolas are as good as a sine here, and
 * cheaper. `turns` is not negative. */
static inline double noise_wave(double turns)
{
    double phase = 2 * (turns - (double)(int64_t)turns) - 1;

    return 4 * phase * (1 - (phase < 0 ? -phase : phase));
}

/* Bell-shaped with deviation 1, and never beyond 3.5: the sum of four uniform numbers. */
static inline double noise_bell(uint64_t *state)
{
    uint64_t bits = noise_next(state);
    int sum = (int)((bits & 0xFFFF) + (bits >> 16 & 0xFFFF) + (bits >> 32 & 0xFFFF) + (bits >> 48));

    return (sum - 131070) * (1.7320508 / 65536);
}

#endif
