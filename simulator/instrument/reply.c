/* reply.c - how simulated instruments spell their replies. */
#include <math.h>
#include <string.h>

#include "lib/number.h"
#include "simulator/instrument/instrument.h"

void sim_reply_bytes(struct sim_instrument *instrument, const void *bytes, size_t length)
{
    size_t room = sizeof instrument->reply - instrument->reply_length;

    if (length > room)
        length = room;
    memcpy(instrument->reply + instrument->reply_length, bytes, length);
    instrument->reply_length += length;
}

void sim_reply_text(struct sim_instrument *instrument, const char *text)
{
    for (; *text && instrument->reply_length < sizeof instrument->reply; text++)
        instrument->reply[instrument->reply_length++] = *text;
}

void sim_reply_fixed(struct sim_instrument *instrument, double value, int decimals)
{
    if (sizeof instrument->reply - instrument->reply_length >= NUMBER_SIZE)
        instrument->reply_length +=
            number_format(instrument->reply + instrument->reply_length, value, decimals);
}

/* Scales a magnitude to between 1 and 10, as it would be rounded to seven digits. */
static int normalize(double *size)
{
    int exponent = 0;

    for (; *size >= 9.9999995; exponent++)
        *size /= 10;
    for (; *size > 0 && *size < 0.99999995; exponent--)
        *size *= 10;
    return exponent;
}

void sim_reply_exponent(struct sim_instrument *instrument, double value, bool plus)
{
    double size = fabs(value);
    int exponent = normalize(&size), digits = exponent < 0 ? -exponent : exponent;
    char tail[] = { 'E', exponent < 0 ? '-' : '+', (char)('0' + digits / 10 % 10),
                    (char)('0' + digits % 10) };

    sim_reply_text(instrument, value < 0 ? "-" : plus ? "+" : "");
    sim_reply_fixed(instrument, size, 6);
    sim_reply_bytes(instrument, tail, sizeof tail);
}

void sim_reply_number(struct sim_instrument *instrument, double value, int decimals)
{
    enum sim_notation notation = instrument->model->notation;
    double size = fabs(value);

    if (notation == NOTATION_EXPONENT || notation == NOTATION_SIGNED_EXPONENT || size > 1e18) {
        sim_reply_exponent(instrument, value, notation == NOTATION_SIGNED_EXPONENT);
        return;
    }
    if (notation == NOTATION_SIX_SIGNIFICANT)
        decimals = (int)fmin(fmax(5 - normalize(&size), 0), 9);
    else if (notation == NOTATION_FIVE_DIGITS)
        decimals = (int)fmin(fmax(4 - normalize(&size), 0), 4);
    sim_reply_fixed(instrument, value, decimals);
}

void sim_reply_identity(struct sim_instrument *instrument)
{
    if (!instrument->identified || !(instrument->faults & FAULT_IDENTITY_ONCE))
        sim_reply_text(instrument, instrument->identity);
    instrument->identified = true;
}
