/* Any bytes as a simulated cell's file. Whatever is accepted can be discharged and charged. */
#undef NDEBUG
#include <assert.h>
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "simulator/cell.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void require_sound(struct sim_cell *cell)
{
    sim_cell_start(cell, 25);
    for (int minute = 0; minute < 20; minute++) {
        double current = cell->spec.capacity * (minute < 10 ? -1 : 1);

        cell->state = sim_cell_after(cell, current, minute % 2 ? 0 : 40, 60);
        assert(isfinite(cell->state.voltage) && isfinite(cell->state.charge));
        assert(isfinite(cell->state.temperature) && cell->state.resistance >= 0);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct sim_cell cell = { 0 };
    struct error err = { 0 };
    char path[32];

    /* A path in based_on would have the fuzzer open any file on this computer. */
    if (memchr(data, '/', size))
        return -1;

    int file = memfd_create("cell", 0);
    ssize_t written = write(file, data, size);

    assert(written == (ssize_t)size);
    snprintf(path, sizeof path, "/proc/self/fd/%d", file);
    if (sim_cell_spec_load(&cell.spec, path, &err))
        require_sound(&cell);
    else
        assert(err.kind == ERROR_INPUT && err.cause[0]);
    close(file);
    return 0;
}
