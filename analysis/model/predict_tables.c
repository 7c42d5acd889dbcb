#include "analysis/model/predict_tables.h"

#include <math.h>
#include <stdlib.h>

#include "analysis/model/predict.h"
#include "lib/quantity.h"

static const double soak_time = 7200, rest_time = 600;

/* Shares of the capacity: of one step of a charge, and by which one may overfill the model. */
static const double charge_step = 0.0005, overfill = 0.05;

struct procedure {
    const struct model *model;
    const struct conditions *conditions;
    struct analysis *analysis;
    struct modelled_cell cell;
    struct sample sample;
    bool pending; /* the sample has not been passed on, since it may be its step's last */
    struct extrapolation extrapolation;
};

static void record(void *ctx, const struct modelled_cell *cell)
{
    struct procedure *procedure = ctx;
    struct sample *sample = &procedure->sample;

    if (procedure->pending)
        analysis_add(procedure->analysis, sample);
    sample->flags = procedure->pending ? 0 : SAMPLE_FIRST;
    sample->time = cell->time;
    sample->voltage = cell->voltage;
    sample->current = cell->state.current;
    sample->temperature = cell->temperature;
    sample->charge = cell->state.state * procedure->model->capacity;
    procedure->pending = true;
}

static void begin_step(struct procedure *procedure, enum phase phase, enum action action)
{
    procedure->sample.step++;
    procedure->sample.phase = phase;
    procedure->sample.action = action;
    procedure->sample.mark = MARK_NONE;
}

static void end_step(struct procedure *procedure, enum mark mark)
{
    procedure->sample.mark = mark;
    procedure->sample.flags |= SAMPLE_LAST;
    analysis_add(procedure->analysis, &procedure->sample);
    procedure->pending = false;
}

static void rest(struct procedure *procedure, enum phase phase, double duration)
{
    begin_step(procedure, phase, ACTION_REST);
    procedure->cell = modelled_cell_after(&procedure->cell, 0, duration);
    record(procedure, &procedure->cell);
    end_step(procedure, MARK_NONE);
}

static bool drain(struct procedure *procedure, enum phase phase, double current, double until,
                  enum mark mark, struct error *err)
{
    struct load load = load_of_current(current);

    begin_step(procedure, phase, ACTION_DISCHARGE);

    bool reached =
        predict_discharge(&procedure->cell, &(struct discharge){ &load, until, record, procedure,
                                                                 &procedure->extrapolation });
    end_step(procedure, phase == PHASE_MEASURE ? mark : MARK_NONE);
    if (reached)
        return true;
    error_set(err, ERROR_INPUT, "the model ends before the cell falls to %s under %s",
              QUANTITY(until, UNIT_VOLT), QUANTITY(current, UNIT_AMPERE));
    return error_remedy(err, "Choose a higher voltage, or fit a discharge that goes as deep.");
}

static bool empty_cell(struct procedure *procedure, enum phase phase, struct error *err)
{
    const struct conditions *conditions = procedure->conditions;

    return drain(procedure, phase, conditions->active_current, conditions->active_empty_voltage,
                 MARK_ACTIVE_EMPTY, err) &&
           (isnan(conditions->standby_current) ||
            drain(procedure, phase, conditions->standby_current, conditions->standby_empty_voltage,
                  MARK_STANDBY_EMPTY, err));
}

/* At the charger's current or, if that would pass its voltage, at the current that holds it. */
static struct modelled_cell charged_for(const struct modelled_cell *cell,
                                        const struct conditions *conditions, double duration)
{
    double low = 0, high = conditions->charge_current, leads = cell->model->charger.resistance;
    struct modelled_cell next = modelled_cell_after(cell, high, duration);

    if (isnan(conditions->taper_current) ||
        next.voltage + leads * high <= conditions->charge_voltage)
        return next;
    for (int i = 0; i < 24; i++) {
        double middle = (low + high) / 2;

        next = modelled_cell_after(cell, middle, duration);
        if (next.voltage + leads * middle > conditions->charge_voltage)
            high = middle;
        else
            low = middle;
    }
    return next;
}

/* Each state that is shown is `stretch` times as far from the start as the model's. */
static struct modelled_cell run_charge(struct procedure *procedure, bool shown, double stretch)
{
    const struct conditions *conditions = procedure->conditions;
    struct modelled_cell cell = procedure->cell, seen;
    double step = charge_step * procedure->model->capacity * 3600 / conditions->charge_current;
    double start = cell.state.state, full = model_full(procedure->model, cell.ambient).state;

    if (!isnan(conditions->taper_current))
        full += overfill;
    do {
        seen = cell = charged_for(&cell, conditions, cell.time > procedure->cell.time ? step : 0.1);
        seen.state.state = start + stretch * (cell.state.state - start);
        if (shown) {
            record(procedure, &seen);
            extrapolation_note(&procedure->extrapolation, cell.model, &seen.state, cell.temperature,
                               INFINITY);
        }
    } while (cell.state.state < full && !(cell.state.current <= conditions->taper_current));
    return seen;
}

static bool is_models_charger(const struct procedure *procedure)
{
    const struct charger *own = &procedure->model->charger;
    const struct conditions *asked = procedure->conditions;

    return isnan(asked->taper_current) || (fabs(asked->charge_voltage / own->voltage - 1) < 0.003 &&
                                           fabs(asked->taper_current / own->taper - 1) < 0.15);
}

/* Where the charger is the one of the data, the full points were measured, and the model's charge
 * gives only the times. */
static void fill_cell(struct procedure *procedure)
{
    double start = procedure->cell.state.state, stretch = 1;

    if (is_models_charger(procedure))
        stretch = (model_full(procedure->model, procedure->cell.ambient).state - start) /
                  (run_charge(procedure, false, 1).state.state - start);
    begin_step(procedure, PHASE_MEASURE, ACTION_CHARGE);
    procedure->cell = run_charge(procedure, true, stretch);
    end_step(procedure, MARK_FULL);
}

static bool measure_at(struct procedure *procedure, double temperature, struct error *err)
{
    double time = procedure->cell.time;

    procedure->sample.cycle++;
    procedure->sample.set_point = procedure->sample.chamber = temperature;
    if (procedure->sample.cycle == 1)
        procedure->cell = modelled_cell_full(procedure->model, temperature, true);
    procedure->cell.time = time;
    procedure->cell.ambient = procedure->cell.temperature = temperature;
    rest(procedure, PHASE_PREPARE, soak_time);
    if (procedure->sample.cycle == 1 && !empty_cell(procedure, PHASE_PREPARE, err))
        return false;
    rest(procedure, PHASE_MEASURE, rest_time);
    fill_cell(procedure);
    rest(procedure, PHASE_MEASURE, rest_time);

    double full = procedure->cell.state.state;
    if (!empty_cell(procedure, PHASE_MEASURE, err))
        return false;
    if (full - procedure->cell.state.state > 0.02)
        return true;
    error_set(err, ERROR_INPUT,
              "at %s the cell is at its empty voltage as soon as the load comes on",
              QUANTITY(temperature, UNIT_CELSIUS));
    return error_remedy(err, "Choose a smaller current, a lower voltage or warmer temperatures.");
}

static int hottest_first(const void *a, const void *b)
{
    double x = *(const double *)a, y = *(const double *)b;

    return (x < y) - (x > y);
}

struct findings *predict_tables(const struct model *model, const struct table_request *request,
                                bool *extrapolating, struct error *err)
{
    struct table_request sorted = *request;
    struct procedure procedure = { .model = model,
                                   .conditions = &request->conditions,
                                   .analysis = analysis_new(&request->options),
                                   .sample = sample_blank() };
    bool ok = true;

    qsort(sorted.temperatures, (size_t)sorted.count, sizeof *sorted.temperatures, hottest_first);
    for (int i = 0; ok && i < sorted.count; i++)
        ok = measure_at(&procedure, sorted.temperatures[i], err);

    struct findings *findings = analysis_finish(procedure.analysis);
    if (!ok) {
        findings_free(findings);
        return NULL;
    }
    findings->conditions = request->conditions;
    warnings_add(&findings->warnings, "these tables are predicted from a model, not measured");
    if (request->conditions.standby_empty_voltage > request->conditions.active_empty_voltage)
        warnings_add(&findings->warnings, "the standby discharge ends at a higher voltage than the "
                                          "active one, so the two empty points may be the same");
    if (!is_models_charger(&procedure))
        warnings_add(
            &findings->warnings,
            "the model's data hold no charge to this voltage and taper, so the full points "
            "and the charge times are rough");
    *extrapolating = extrapolation_warn(&procedure.extrapolation, model, &findings->warnings);
    return findings;
}
