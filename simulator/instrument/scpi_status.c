/* scpi_status.c - the error queue, the status registers and the other common commands. */
#include <string.h>

#include "lib/alloc.h"
#include "simulator/instrument/scpi_commands.h"

static const char *error_text(int code)
{
    static const struct {
        int code;
        const char *text;
    } texts[] = {
        { SCPI_INVALID_CHARACTER, "Invalid character" },
        { SCPI_WRONG_TYPE, "Data type error" },
        { SCPI_SURPLUS_PARAMETER, "Parameter not allowed" },
        { SCPI_MISSING_PARAMETER, "Missing parameter" },
        { SCPI_UNDEFINED_HEADER, "Undefined header" },
        { SCPI_BAD_HEADER_SUFFIX, "Header suffix out of range" },
        { SCPI_BAD_UNIT, "Invalid suffix" },
        { SCPI_CONFLICT, "Settings conflict" },
        { SCPI_OUT_OF_RANGE, "Data out of range" },
        { SCPI_ILLEGAL_VALUE, "Illegal parameter value" },
        { SCPI_QUEUE_OVERFLOW, "Queue overflow" },
        { SCPI_INPUT_OVERRUN, "Input buffer overrun" },
        { SCPI_QUERY_INTERRUPTED, "Query INTERRUPTED" },
        { SCPI_QUERY_UNTERMINATED, "Query UNTERMINATED" },
        { SCPI_ONLY_ON_RS232, "Command allowed only with RS-232" },
        { SCPI_IN_LOCAL, "Command not allowed in local" },
        { SCPI_OUTPUT_OFF, "Not permitted with OUTPUT off" },
    };

    for (size_t i = 0; code && i < COUNT_OF(texts); i++)
        if (texts[i].code == code)
            return texts[i].text;
    return "No error";
}

static enum scpi_status scpi_next_error(struct scpi_call *call)
{
    struct sim_instrument *instrument = call->instrument;
    struct scpi_state *state = &instrument->scpi;
    int code = state->error_count ? state->errors[0] : 0;
    bool bare = instrument->model->quirks & QUIRK_BARE_ERRORS;

    if (instrument->variants & VARIANT_NO_ERROR_QUEUE)
        return SCPI_UNDEFINED_HEADER;
    if (state->error_count)
        memmove(state->errors, state->errors + 1, --state->error_count * sizeof *state->errors);
    if (code >= 0 && instrument->model->quirks & QUIRK_PLUS_ZERO)
        sim_reply_text(instrument, "+");
    sim_reply_fixed(instrument, code, 0);
    sim_reply_text(instrument, bare ? ", " : ",\"");
    sim_reply_text(instrument, error_text(code));
    sim_reply_text(instrument, !bare ? "\"" : code ? "\n" : "");
    return SCPI_OK;
}

static enum scpi_status clear_status(struct scpi_call *call)
{
    call->instrument->scpi.error_count = 0;
    call->instrument->scpi.event_status = 0;
    return SCPI_OK;
}

static enum scpi_status read_event_status(struct scpi_call *call)
{
    sim_reply_fixed(call->instrument, call->instrument->scpi.event_status, 0);
    call->instrument->scpi.event_status = 0;
    return SCPI_OK;
}

static enum scpi_status read_status_byte(struct scpi_call *call)
{
    sim_reply_text(call->instrument, call->instrument->scpi.error_count ? "4" : "0");
    return SCPI_OK;
}

const struct scpi_command scpi_common_commands[] = {
    { "*IDN", QUERY(scpi_identify) },
    { "*RST", ACTION(scpi_reset, 0) },
    { "*CLS", HANDLERS(clear_status, NULL, SCPI_NO_VALUE | SCPI_IN_ANY_MODE) },
    { "*ESR", QUERY(read_event_status) },
    { "*STB", QUERY(read_status_byte) },
    { "*OPC", scpi_accept, scpi_constant, 0, SCPI_NO_VALUE, "1" },
    { "*WAI", ACTION(scpi_accept, 0) },
    { 0 },
};

const struct scpi_command scpi_error_commands[] = {
    { "SYSTem:ERRor[:NEXT]", QUERY(scpi_next_error) },
    { 0 },
};

const struct scpi_command scpi_remote_commands[] = {
    { "SYSTem:REMote", REMOTE(true) },
    { "SYSTem:LOCal", REMOTE(false) },
    { 0 },
};
