#include "analysis/export/result_lists.h"

#include "lib/alloc.h"
#include "lib/json.h"

/* Rounded here, so that every format breaks a tie the same way. */
static struct list_value number(double value, int decimals)
{
    static const double scales[] = { 1,   1e1, 1e2, 1e3,  1e4,  1e5, 1e6,
                                     1e7, 1e8, 1e9, 1e10, 1e11, 1e12 };
    double rounded = round(value * scales[decimals]) / scales[decimals] + 0.0;

    return (struct list_value){ VALUE_NUMBER, isfinite(rounded) ? rounded : NAN, decimals, "" };
}

static struct list_value word(const char *text)
{
    return (struct list_value){ VALUE_TEXT, NAN, 0, text };
}

static struct list_value flag(bool value)
{
    return (struct list_value){ VALUE_FLAG, value, 0, value ? "true" : "false" };
}

int result_charge_decimals(const struct findings *findings)
{
    double mah = 1000 * fmax(findings->charged, findings->discharged);

    return mah > 0 && mah < 1 ? (int)fmin(3 - floor(log10(mah)), 9) : 3;
}

static const struct list_column cycle_columns[] = {
    { "cycle", "Cycle", false },
    { "phase", "Phase", false },
    { "start_s", "Start (s)", false },
    { "end_s", "End (s)", false },
    { "temperature_c", "Cell (°C)", false },
    { "charged_mah", "Charged (mAh)", false },
    { "discharged_mah", "Discharged (mAh)", false },
    { "charged_wh", "Charged (Wh)", false },
    { "discharged_wh", "Discharged (Wh)", false },
    { "coulombic_efficiency", "Coulombic efficiency", true },
    { "energy_efficiency", "Energy efficiency", true },
    { "retention", "Retention", true },
    { "rated_share", "Share of rated capacity", true },
    { "mean_charge_v", "Mean charge voltage (V)", false },
    { "mean_discharge_v", "Mean discharge voltage (V)", false },
    { "charge_temperature_c", "During charge (°C)", false },
    { "discharge_temperature_c", "During discharge (°C)", false },
    { "partial", "Stopped early", false },
    { "doubtful", "Doubtful", false },
};

static bool cycle_row(const struct findings *findings, size_t index, struct list_value *values)
{
    static const struct flow none = { NAN, NAN, NAN, NAN, NAN };
    int decimals = result_charge_decimals(findings);
    struct cycle cycle;

    if (!spool_get(findings->cycles, index, &cycle))
        return false;

    const struct flow *in = cycle_charges(&cycle) ? &cycle.moved.in : &none;
    const struct flow *out = cycle_discharges(&cycle) ? &cycle.moved.out : &none;
    double comparable = cycle.balanced && !cycle.partial ? 1 : NAN;

    *values++ = number((double)index + 1, 0);
    *values++ = word(phase_name(cycle.phase));
    *values++ = number(cycle.start, 1);
    *values++ = number(cycle.end, 1);
    *values++ = number(flow_temperature(out == &none ? in : out), 1);
    *values++ = number(cycle.moved.in.charge * 1000, decimals);
    *values++ = number(cycle.moved.out.charge * 1000, decimals);
    *values++ = number(flow_energy(&cycle.moved.in), decimals + 3);
    *values++ = number(flow_energy(&cycle.moved.out), decimals + 3);
    *values++ = number(comparable * out->charge / in->charge, 6);
    *values++ = number(comparable * flow_energy(out) / flow_energy(in), 6);
    *values++ = number(cycle.retention, 6);
    *values++ = number(out->charge / findings->target.capacity, 6);
    *values++ = number(flow_voltage(in), 4);
    *values++ = number(flow_voltage(out), 4);
    *values++ = number(flow_temperature(in), 1);
    *values++ = number(flow_temperature(out), 1);
    *values++ = flag(cycle.partial);
    *values = flag(cycle.doubtful);
    return true;
}

static const struct list_column step_columns[] = {
    { "step", "Step", false },
    { "cycle", "Cycle", false },
    { "phase", "Phase", false },
    { "action", "Action", false },
    { "start_s", "Start (s)", false },
    { "end_s", "End (s)", false },
    { "charge_mah", "Charge (mAh)", false },
    { "energy_wh", "Energy (Wh)", false },
    { "start_v", "First voltage (V)", false },
    { "end_v", "Last voltage (V)", false },
    { "mean_current_a", "Mean current (A)", false },
    { "end_current_a", "Last current (A)", false },
    { "temperature_c", "Cell at the end (°C)", false },
    { "end_reason", "Ended by", false },
    { "end_inferred", "Reason inferred", false },
    { "resistance_ohm", "Resistance (Ω)", false },
    { "resistance_after_s", "Resistance read after (s)", false },
    { "doubtful", "Doubtful", false },
};

static bool step_row(const struct findings *findings, size_t index, struct list_value *values)
{
    int decimals = result_charge_decimals(findings);
    struct step_result step;

    if (!spool_get(findings->steps, index, &step))
        return false;
    *values++ = number(step.number, 0);
    *values++ = number(step.cycle ? (double)step.cycle : NAN, 0);
    *values++ = word(phase_name(step.phase));
    *values++ = word(action_name(step.action));
    *values++ = number(step.start, 3);
    *values++ = number(step.end, 3);
    *values++ = number(step.flow.charge * 1000, decimals);
    *values++ = number(flow_energy(&step.flow), decimals + 3);
    *values++ = number(step.start_voltage, 5);
    *values++ = number(step.end_voltage, 5);
    *values++ = number(step.mean_current, decimals + 3);
    *values++ = number(step.end_current, decimals + 3);
    *values++ = number(step.temperature, 1);
    *values++ = word(step.cut && step.closed ? "cut-short" : step_end_name(step.reason));
    *values++ = flag(step.inferred);
    *values++ = number(step.resistance, 5);
    *values++ = number(step.resistance_after, 2);
    *values = flag(step.doubtful);
    return true;
}

static const struct list_column break_in_columns[] = {
    { "time_s", "Time (s)", false },
    { "capacity_mah", "Capacity (mAh)", false },
    { "empty_mah", "Empty point (mAh)", false },
};

static bool break_in_row(const struct findings *findings, size_t index, struct list_value *values)
{
    struct break_in_cycle cycle;

    if (!spool_get(findings->break_in, index, &cycle))
        return false;
    values[0] = number(cycle.time, 1);
    values[1] = number((cycle.full - cycle.empty) * 1000, 3);
    values[2] = number((cycle.empty - findings->first_empty) * 1000, 3);
    return true;
}

static struct spool *cycles_of(const struct findings *findings)
{
    return findings->cycles;
}

static struct spool *steps_of(const struct findings *findings)
{
    return findings->steps;
}

static struct spool *break_in_of(const struct findings *findings)
{
    return findings->break_in;
}

const struct result_list cycle_list = { "cycles", cycle_columns, COUNT_OF(cycle_columns), cycles_of,
                                        cycle_row };
const struct result_list step_list = { "steps", step_columns, COUNT_OF(step_columns), steps_of,
                                       step_row };
const struct result_list break_in_list = { "break_in", break_in_columns, COUNT_OF(break_in_columns),
                                           break_in_of, break_in_row };

static json_t *list_value_json(const struct list_value *value)
{
    if (value->kind == VALUE_NUMBER)
        return value_json(value->number, value->decimals);
    if (value->kind == VALUE_FLAG)
        return json_boolean(value->number != 0);
    return *value->text ? json_string(value->text) : json_null();
}

json_t *result_list_json(const struct result_list *list, const struct findings *findings,
                         size_t most)
{
    size_t count = spool_count(list->records(findings));
    struct list_value values[LIST_MAX_COLUMNS];
    json_t *rows = json_array();

    for (size_t i = 0; list->row(findings, i, values); i++) {
        json_t *row = json_object();

        for (size_t n = 0; n < list->width; n++)
            json_object_set_new(row, list->columns[n].key, list_value_json(&values[n]));
        json_array_append_new(rows, row);
        if (count > most && i + 1 == most / 2)
            i += count - most;
    }
    return rows;
}
