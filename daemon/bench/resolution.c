#include "daemon/bench/resolution.h"

#include <math.h>

/* A current that would take so many hours to empty the cell is not worth an alarm. */
#define HARMLESS_HOURS 5000.0
/* In counts of the monitor: five times its noise, and more than any offset that was ever seen. */
#define NOISE_COUNTS 3.0
#define UNCALIBRATED_COUNTS 32.0
/* A leak is a resistance, whose current follows the voltage and the temperature. */
#define LEAK_MARGIN 1.15
/* Through an ordinary instrument that is off, beside any that its description states. */
#define USUAL_LEAK 0.001
#define SOURCE_METER_CURRENT 1e-4

static double stated(double error, double gain, double value, double assumed)
{
    return isnan(error) ? assumed : error + (isnan(gain) ? 0 : gain * fabs(value));
}

struct accuracy accuracy_of(const struct capability *can, enum role role, double current,
                            double voltage)
{
    bool fine = can->min_current < SOURCE_METER_CURRENT;
    double amps = fine ? 1e-7 + 0.002 * fabs(current) : 0.01 + 0.002 * fabs(current);
    double volts = fine ? 0.003 : 0.022;
    /* A load's meters have ranges far above any one cell. */
    bool coarse = !fine && role == ROLE_LOAD;

    return (struct accuracy){
        .set_current = stated(can->current_error, can->current_error_gain, current, amps),
        .read_current = stated(can->read_current_error, can->read_current_gain, current,
                               coarse ? amps + 0.02 : amps),
        .set_voltage = stated(can->voltage_error, can->voltage_error_gain, voltage, volts),
        .read_voltage = stated(can->read_voltage_error, can->read_voltage_gain, voltage,
                               coarse ? volts + 0.01 : volts),
        .current_step = stated(can->current_step, NAN, 0, fine ? 0 : 0.001),
        .cut_off = stated(can->backstop_tolerance, NAN, 0, fine ? volts : volts + 0.01),
    };
}

double off_current_at_instrument(const struct capability *can, enum role role, double seen,
                                 double capacity)
{
    double error = accuracy_of(can, role, 0, 0).read_current;
    /* A supply reads no more finely than it is set. */
    double noise =
        fmax(0.003, 2 * fmax(can->read_current_step, role == ROLE_CHARGER ? can->current_step : 0));

    if (role == ROLE_CHARGER)
        seen = NAN;
    return fmax(fmin(error, 1.2 * seen) + noise, capacity / HARMLESS_HOURS);
}

double declared_leak(const struct channel_config *channel)
{
    bool charger_leaks = channel->charger.device != CONFIG_NONE &&
                         channel->charger.device != channel->load.device &&
                         channel->charger_relay == RELAY_NONE;

    return fmax(channel->load.can.off_leak, 0) +
           (charger_leaks ? fmax(channel->charger.can.off_leak, 0) : 0);
}

double possible_leak(const struct channel_config *channel)
{
    if (channel->load.can.min_current < SOURCE_METER_CURRENT)
        return declared_leak(channel);
    return declared_leak(channel) + (channel->charger_relay == RELAY_NONE ? 2 : 1) * USUAL_LEAK;
}

struct off_window off_window_at_monitor(const struct channel_config *channel, double offset,
                                        double leak, int bias, double capacity)
{
    double count = channel->family->current_volts / channel->sense_resistor;
    double noise = fmax(NOISE_COUNTS * count, capacity / HARMLESS_HOURS);

    if (isnan(offset + leak)) {
        noise = (UNCALIBRATED_COUNTS + fabs((double)bias)) * count;
        return (struct off_window){ -noise - LEAK_MARGIN * fmax(declared_leak(channel), leak),
                                    noise };
    }
    /* The leak is gone whenever a relay is open. */
    return (struct off_window){ offset - noise - LEAK_MARGIN * fmax(leak, 0),
                                offset + noise - LEAK_MARGIN * fmin(leak, 0) };
}

bool off_window_holds(struct off_window window, double raw_current)
{
    return raw_current >= window.low && raw_current <= window.high;
}
