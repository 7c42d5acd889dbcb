/* A model at one temperature: as a SPICE subcircuit, and for a Keithley 2281S battery simulator. */
#include <math.h>

#include "analysis/export/model_writers.h"
#include "analysis/export/table_writers.h"
#include "lib/quantity.h"

struct circuit {
    FILE *out;
    const struct model *model;
    double temperature;
};

/* A node whose voltage is the table's value at the surface state. pwl() continues its end slopes,
 * which only the open-circuit voltage may. */
static void write_table(const struct circuit *circuit, const char *node,
                        const struct model_table *table)
{
    const struct model *model = circuit->model;

    fprintf(circuit->out, "B%s %s 0 V=", node, node);
    if (table->rows < 2) {
        fprintf(circuit->out, "%.7g\n", model_table_at(model, table, 0, circuit->temperature));
        return;
    }
    if (table == &model->open_circuit)
        fputs("pwl(v(x)", circuit->out);
    else
        fprintf(circuit->out, "pwl(max(%.7g, min(%.7g, v(x)))", table->state[0],
                table->state[table->rows - 1]);
    for (int row = 0; row < table->rows; row++)
        fprintf(circuit->out, ",%s%.7g,%.7g", row % 5 ? " " : "\n+ ", table->state[row],
                model_by_temperature(model, table->value[row], circuit->temperature));
    fputs(")\n", circuit->out);
}

/* The capacitor starts empty, with or without "uic". */
static void write_store(FILE *out, const char *node, double farads, double ohms)
{
    fprintf(out, "C%s %s 0 %.9g ic=0\nR%s %s 0 %g\n.ic v(%s)=0\n", node, node, farads, node, node,
            ohms, node);
}

static void write_states(const struct circuit *circuit)
{
    const struct model *model = circuit->model;
    FILE *out = circuit->out;
    double coulombs = 3600 * model->capacity;

    fputs("* The change in the state of charge\nBq 0 q I=i(Vi)\n", out);
    write_store(out, "q", coulombs, 1e12);
    fprintf(out,
            "* Hysteresis, from 0 to 1\n"
            "Bh 0 h I=max(i(Vi),0)/%.7g*min(1,100*(1-v(h))) + min(i(Vi),0)/%.7g*min(1,100*v(h))\n",
            model->hysteresis_rise, model->hysteresis_fall);
    write_store(out, "h", coulombs, 1e12);
    fputs("* The current through each branch, as a voltage\n", out);
    for (int k = 0; k < model->branch_count; k++) {
        char node[16];

        snprintf(node, sizeof node, "i%d", k + 1);
        fprintf(out, "B%s 0 %s I=i(Vi)\n", node, node);
        write_store(out, node, model->branches[k].time_constant, 1);
    }
    fputs("* The state of charge at the surface\nBx x 0 V={soc}+v(q)", out);
    for (int k = 0; k < model->branch_count; k++)
        if (model->branches[k].leads)
            fprintf(
                out, "+%.7g*v(i%d)",
                exp(model_by_temperature(model, model->branches[k].log_lead, circuit->temperature)),
                k + 1);
    fputc('\n', out);
}

static void write_voltage(const struct circuit *circuit)
{
    const struct model *model = circuit->model;
    FILE *out = circuit->out;

    fputs("* The terminals\nVi p a 0\nBv a n V=v(u)+v(h)*v(hv)\n"
          "+ +exp(v(r0))*(min(i(Vi),0)+max(i(Vi),0)*exp(v(f)))\n",
          out);
    for (int k = 1; k <= model->branch_count; k++) {
        const struct model_branch *branch = &model->branches[k - 1];
        double bend = exp(model_by_temperature(model, branch->log_bend, circuit->temperature));

        fputs("+ +", out);
        if (branch->bends)
            fprintf(out, "%.7g*asinh(", bend);
        fprintf(out, "exp(v(r%d))*(min(v(i%d),0)+max(v(i%d),0)*exp(v(f)))", k, k, k);
        if (branch->bends)
            fprintf(out, "/%.7g)", bend);
        fputc('\n', out);
    }
}

bool write_spice(FILE *out, struct model_job *job, struct error *err)
{
    const struct model *model = job->model;
    struct circuit circuit = { out, model, job->product.temperature };

    (void)err;
    write_provenance(out, job->result, "* ");
    fprintf(
        out,
        "* The cell at %g C, between p (+) and n (-). soc is its state of charge at the start.\n"
        ".subckt cell p n params: soc=%.7g\n",
        circuit.temperature, model_full(model, circuit.temperature).state);
    write_states(&circuit);
    fputs("* Open-circuit voltage, hysteresis, and the logarithms of the charge factor and of the "
          "resistances\n",
          out);
    write_table(&circuit, "u", &model->open_circuit);
    write_table(&circuit, "hv", &model->hysteresis);
    write_table(&circuit, "f", &model->log_charge_factor);
    write_table(&circuit, "r0", &model->log_series);
    for (int k = 0; k < model->branch_count; k++) {
        char node[16];

        snprintf(node, sizeof node, "r%d", k + 1);
        write_table(&circuit, node, &model->branches[k].log_resistance);
    }
    write_voltage(&circuit);
    fputs(".ends cell\n", out);
    return true;
}

bool write_keithley(FILE *out, struct model_job *job, struct error *err)
{
    const struct model_curve *curve = &job->curve;
    double resistance[CURVE_POINTS];

    if (curve->capacity < 0.001 || curve->capacity > 99) {
        error_set(err, ERROR_INPUT, "the cell delivers %s, and a 2281S takes 1 mAh to 99 Ah",
                  QUANTITY(curve->capacity, UNIT_AMPERE_HOUR));
        return error_remedy(err, "Use format spice for this cell.");
    }
    if (isnan(job->product.load))
        model_job_warn(job,
                       "a 2281S has no time constants, so its resistance holds for one steady "
                       "load; this is for %s, and --load gives the product's load",
                       QUANTITY(curve->current, UNIT_AMPERE));
    for (int i = 0; i < CURVE_POINTS; i++)
        resistance[i] = fmax(0, (curve->rested[i] - curve->loaded[i]) / curve->current);
    keep_from_rising(resistance, CURVE_POINTS);
    fprintf(out, "PW_MODEL_PW2281S_20_6 \nCapacity=%.4fAH\nSOC(%%), Open Voltage(V), ESR(ohm)\n",
            curve->capacity);
    for (int i = 0; i < CURVE_POINTS; i++)
        fprintf(out, "%d, %.6f, %.6f \n", i, curve->rested[i], resistance[i]);
    return true;
}
