/* Runs steps on a simulated cell and prints what it does, for fit_cell.py.
 *
 *   cell_trace CELL pack|bare [soak C S | rest S | charge A V A | discharge A V]...
 *
 * Columns: step, 1 for the step's end, s, V, A, Ah, C. */
#include <stdio.h>
#include <string.h>

#include "lib/number.h"
#include "tests/simulator/cycler.h"

enum { TICKS_PER_ROW = 6 };

struct trace {
    struct cycler cycler;
    int step, ticks;
};

static void print_row(struct trace *trace, const struct cycler_end *end)
{
    struct sim_truth truth = sim_rig_truth(trace->cycler.rig);

    printf("%d %d %.3f %.6f %.6f %.8f %.4f\n", trace->step, end != NULL,
           end ? end->time : clock_now(&trace->cycler.clock), truth.voltage, truth.current,
           end ? end->charge : truth.charge, truth.temperature);
}

static void watch(struct cycler *cycler)
{
    struct trace *trace = (struct trace *)cycler;

    if (trace->ticks++ % TICKS_PER_ROW == 0)
        print_row(trace, NULL);
}

static bool run_step(struct trace *trace, const char *name, const double *values, int count)
{
    struct cycler_end end;

    trace->ticks = 0;
    if (strcmp(name, "soak") == 0 && count == 2)
        end = cycler_soak(&trace->cycler, values[0], values[1]);
    else if (strcmp(name, "rest") == 0 && count == 1)
        end = cycler_rest(&trace->cycler, values[0]);
    else if (strcmp(name, "charge") == 0 && count == 3)
        end = cycler_charge(&trace->cycler, values[0], values[1], values[2]);
    else if (strcmp(name, "discharge") == 0 && count == 2)
        end = cycler_discharge(&trace->cycler, values[0], values[1]);
    else
        return false;
    print_row(trace, &end);
    trace->step++;
    return true;
}

int main(int argc, char **argv)
{
    struct trace trace = { 0 };
    bool ok = argc >= 3;

    if (ok) {
        cycler_open(&trace.cycler, cycler_options(argv[1], strcmp(argv[2], "pack") == 0), 1);
        trace.cycler.watch = watch;
        for (int i = 3; ok && i < argc;) {
            const char *name = argv[i++];
            double values[3];
            int count = 0;

            while (count < 3 && i < argc && number_parse(argv[i], &values[count]))
                count++, i++;
            ok = run_step(&trace, name, values, count);
        }
        cycler_close(&trace.cycler);
    }
    if (!ok)
        fputs("usage: cell_trace CELL pack|bare "
              "[soak C S | rest S | charge A V A | discharge A V]...\n",
              stderr);
    return ok ? 0 : 2;
}
