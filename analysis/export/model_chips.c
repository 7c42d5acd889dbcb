/* The few values that gauges with a built-in cell model take, as constants for firmware. */
#include <math.h>

#include "analysis/export/model_writers.h"
#include "analysis/export/table_writers.h"
#include "lib/json.h"
#include "lib/quantity.h"

/* Both chips' models are of cells that are charged to about 4.2 V. */
static const double least_charge_voltage = 4.05, most_charge_voltage = 4.5;

static double charge_voltage(const struct model_job *job)
{
    return number_in(json_object_get(job->result, "conditions"), "charge_voltage_v");
}

static bool check_cell(const struct model_job *job, const char *chip, struct error *err)
{
    if (charge_voltage(job) < least_charge_voltage || charge_voltage(job) > most_charge_voltage) {
        error_set(err, ERROR_INPUT,
                  "this cell is full at %s, and the model in a %s is for about 4.2 V",
                  QUANTITY(charge_voltage(job), UNIT_VOLT), chip);
        return error_remedy(err, "Choose a gauge that takes a curve, such as format devicetree.");
    }
    if (job->product.taper > 0)
        return true;
    error_set(err, ERROR_INPUT, "a %s needs the current at which a charge ends", chip);
    return error_remedy(err, "The model's data do not show it. Give it, as in --taper 50mA.");
}

static bool fits(double value, double least, double most, const char *name, const char *remedy,
                 struct error *err)
{
    if (value >= least && value <= most)
        return true;
    error_set(err, ERROR_INPUT, "%s would be %.0f, and the chip takes %.0f to %.0f", name, value,
              least, most);
    return error_remedy(err, "%s", remedy);
}

static void open_header(FILE *out, const struct model_job *job, const char *chip)
{
    fputs("/*\n", out);
    write_provenance(out, job->result, " * ");
    fprintf(out, " * For a %s, under %s at %g C.\n */\n", chip,
            QUANTITY(job->curve.current, UNIT_AMPERE), job->curve.temperature);
}

bool write_bq274xx(FILE *out, struct model_job *job, struct error *err)
{
    static const char *const too_large = "This cell needs another gauge.";
    double capacity = round(1000 * job->curve.capacity), energy = round(1000 * job->curve.energy);
    double terminate = round(1000 * job->product.empty_voltage);
    double taper_rate = round(10 * job->curve.capacity / job->product.taper);

    if (!check_cell(job, "bq274xx", err) ||
        !fits(capacity, 1, 32767, "the design capacity in mAh", too_large, err) ||
        !fits(energy, 1, 32767, "the design energy in mWh", too_large, err) ||
        !fits(terminate, 2500, 3700, "the terminate voltage in mV", "Give another --until.", err) ||
        !fits(taper_rate, 1, 2000, "the taper rate", "Give another --taper.", err))
        return false;
    if (capacity > 8000)
        model_job_warn(job, "the bq27421 and bq27426 take at most 8000 mAh");
    if (terminate < 2800)
        model_job_warn(job, "the bq27411 and bq27425 take no terminate voltage below 2.8 V; "
                            "--until gives the product's cut-off voltage");
    open_header(out, job, "bq274xx");
    fprintf(out,
            "/* Each is 16 bits, high byte first, in subclass 82 at these offsets:\n"
            " *                    capacity  energy  terminate  taper rate\n"
            " *   bq27421, bq27441    10       12       16         27\n"
            " *   bq27411             10       12       16\n"
            " *   bq27425             12       14       18\n"
            " *   bq27426              6        8       10\n"
            " *   bq27427              6        8       10         21\n"
            " * All but the bq27425 keep them in RAM: write them after every loss of power. */\n"
            "#define BQ274XX_DESIGN_CAPACITY_MAH %.0f\n#define BQ274XX_DESIGN_ENERGY_MWH %.0f\n"
            "#define BQ274XX_TERMINATE_VOLTAGE_MV %.0f\n#define BQ274XX_TAPER_RATE %.0f\n"
            "#define BQ274XX_TAPER_CURRENT_MA %.0f /* for drivers that work out the rate */\n",
            capacity, energy, terminate, taper_rate, 1000 * job->product.taper);
    return true;
}

bool write_max17055(FILE *out, struct model_job *job, struct error *err)
{
    enum { RECOVERY_MV = 3880 };
    static const char *const other_resistor = "Choose another sense resistor.";
    double milliohms = 1000 * job->product.sense_resistor;
    double capacity = round(1000 * job->curve.capacity * milliohms / 5);
    double taper = round(1000 * job->product.taper * milliohms / 1.5625);
    double empty = round(100 * job->product.empty_voltage);
    bool high = charge_voltage(job) > 4.275;

    if (isnan(milliohms)) {
        error_set(err, ERROR_INPUT, "a MAX17055's registers depend on its sense resistor");
        return error_remedy(err, "Give it, as in --sense-resistor 10mOhm.");
    }
    if (!check_cell(job, "MAX17055", err) ||
        !fits(capacity, 32, 65535, "DesignCap", other_resistor, err) ||
        !fits(taper, 1, 32767, "IChgTerm", other_resistor, err) ||
        !fits(10 * empty, 0, RECOVERY_MV - 10, "the empty voltage in mV", "Give another --until.",
              err))
        return false;

    unsigned long design = (unsigned long)capacity, dq = design / 32;
    open_header(out, job, "MAX17055");
    fprintf(out,
            "/* ModelGauge m5 EZ with %g mOhm: %.0f mAh, empty at %.2f V, recovery at %.2f V. */\n"
            "#define MAX17055_DESIGN_CAP 0x%04lX /* register 0x18 */\n"
            "#define MAX17055_I_CHG_TERM 0x%04X /* register 0x1E */\n"
            "#define MAX17055_V_EMPTY 0x%04X /* register 0x3A */\n"
            "#define MAX17055_DQ_ACC 0x%04lX /* register 0x45 */\n"
            "#define MAX17055_DP_ACC 0x%04lX /* register 0x46 */\n"
            "#define MAX17055_MODEL_CFG 0x%04X /* register 0xDB */\n",
            milliohms, 1000 * job->curve.capacity, empty / 100, RECOVERY_MV / 1000.0, design,
            (unsigned)taper, (unsigned)empty << 7 | RECOVERY_MV / 40, dq,
            dq * (high ? 51200 : 44138) / design, high ? 0x8400 : 0x8000);
    return true;
}
