/* scripted_models.h - far ends that give the replies which real units have been seen to give. */
#ifndef TESTS_DRIVERS_INSTRUMENT_SCRIPTED_MODELS_H
#define TESTS_DRIVERS_INSTRUMENT_SCRIPTED_MODELS_H

#include "tests/drivers/instrument/scripted.h"

#define DL3000_IDENTITY "RIGOL TECHNOLOGIES,DL3021,DL3A204800938,00.01.05.00.01"
#define DP832_IDENTITY "RIGOL TECHNOLOGIES,DP832,DP8C194205678,00.01.14"
#define NO_ERROR "0,\"No error\""

static inline struct script *dl3000(void)
{
    struct script *script = script_new("rigol-dl3000", SERIAL, ROLE_LOAD);

    script->command_end = "\\r\\n";
    answer(script, "*IDN?", DL3000_IDENTITY);
    answer(script, ":SYST:ERR?", NO_ERROR);
    answer(script, ":SOUR:FUNC?", "CC");
    answer(script, ":STAT:QUES:COND?", "16384");
    answer(script, ":MEAS:VOLT?", "3.712345");
    answer(script, ":MEAS:CURR?", "0.350067");
    holds(script, ":SOUR:INP:STAT?", "0");
    holds(script, ":SOUR:SENS?", "0");
    holds(script, ":SOUR:CURR:ILIM?", "70.000");
    return script;
}

static inline struct script *dp832(void)
{
    struct script *script = script_new("rigol-dp832", TCP, ROLE_CHARGER);

    answer(script, "*IDN?", DP832_IDENTITY);
    answer(script, ":SYST:ERR?", NO_ERROR);
    answer(script, ":DELAY:PARAMETER? 0,1", "#90000000100,ON,3600;");
    script->switch_selected = ":DELAY ON";
    for (int output = 1; output <= 3; output++) {
        char query[40];
        text_print(query, sizeof query, ":OUTP? CH%d", output);
        holds(script, query, "OFF");
        text_print(query, sizeof query, ":OUTP:OVP:QUES? CH%d", output);
        answer(script, query, "NO");
        text_print(query, sizeof query, ":OUTP:OCP:QUES? CH%d", output);
        answer(script, query, "NO");
        text_print(query, sizeof query, ":MEAS:ALL? CH%d", output);
        answer(script, query, "2.0000,0.0500,0.100");
    }
    return script;
}

static inline struct script *it8800(void)
{
    struct script *script = script_new("itech-it8800", TCP, ROLE_LOAD);

    answer(script, "*IDN?", "ITECH Ltd., IT8813, 600150010677510002, 1.39-1.42");
    answer(script, "SYST:ERR?", NO_ERROR);
    answer(script, "STAT:QUES:COND?", "0");
    answer(script, "MEAS:VOLT?", "5.00082");
    answer(script, "MEAS:CURR?", "0.0984039");
    holds(script, "INP?", "0");
    return script;
}

static inline struct script *spd3303x(const char *address)
{
    struct script *script = script_new("siglent-spd3303x", address, ROLE_CHARGER);

    answer(script, "*IDN?", "Siglent Technologies,SPD3303X-E,SPD3XHBC3R0662,1.01.01.02.05,V3.0");
    answer(script, "SYST:STAT?", "0x0004");
    answer_after(script, "OUTP CH1,ON", "SYST:STAT?", "0x0014");
    answer(script, "MEAS:VOLT? CH1", "4.100");
    answer(script, "MEAS:CURR? CH1", "0.900");
    return script;
}

/* model is korad-ka3005p or a description based on it. */
static inline struct script *korad(const char *model)
{
    struct script *script = script_new(model, SERIAL, ROLE_CHARGER);

    script->command_end = script->reply_end = "";
    answer(script, "*IDN?", "TENMA72-2540V2.0");
    answer(script, "STATUS?", "\\x20");
    answer_after(script, "OUT1", "STATUS?", "\\x61");
    answer(script, "VSET1?", "04.20");
    answer(script, "ISET1?", "0.200");
    answer(script, "VOUT1?", "03.91");
    answer(script, "IOUT1?", "0.199");
    return script;
}

static inline struct script *keithley2400(void)
{
    struct script *script = script_new("keithley-2400", SERIAL, ROLE_LOAD);

    script->command_end = script->reply_end = "\\r";
    answer(script, "*IDN?",
           "KEITHLEY INSTRUMENTS INC.,MODEL 2400,1248014,C30   Mar 17 2006 09:29:29/A02  /K/J");
    answer(script, ":SYST:ERR?", NO_ERROR);
    answer(script, ":READ?", "+3.150000E+00,-3.000096E-06");
    answer(script, ":SENS:VOLT:RANG:AUTO?", "0");
    holds(script, ":OUTP?", "0");
    return script;
}

static inline struct script *f4t(void)
{
    struct script *script = script_new("watlow-f4t", TCP, ROLE_CHAMBER);

    answer(script, "*IDN?", "\"Watlow Electric\",\"F4T1L4EAA1H1AAA\",38505,\"4.08\"");
    answer(script, ":SOURCE:CLOOP1:ERROR?", "NONE");
    answer(script, ":SOURCE:CLOOP1:PVALUE?", "23.4");
    return script;
}

/* A Modbus RTU request and its reply in hexadecimal, without their CRCs. */
static inline struct escaped rtu_frame(const char *hex)
{
    uint8_t bytes[32];
    size_t length = 0;
    unsigned crc = 0xFFFF;

    for (char *end; *hex; hex = end)
        bytes[length++] = (uint8_t)strtol(hex, &end, 16);
    for (size_t bit = 0; bit < 8 * length; bit++)
        crc = (crc >> 1) ^ ((crc ^ (bytes[bit / 8] >> bit % 8)) & 1 ? 0xA001 : 0);
    bytes[length++] = (uint8_t)crc;
    bytes[length++] = (uint8_t)(crc >> 8);
    return pattern_escape(bytes, length);
}

static inline void answer_rtu(struct script *script, const char *request, const char *reply)
{
    answer(script, rtu_frame(request).text, rtu_frame(reply).text);
}

static inline struct script *f4(void)
{
    struct script *script = script_new("watlow-f4", SERIAL, ROLE_CHAMBER);

    script->command_end = script->reply_end = "";
    answer_rtu(script, "01 03 00 00 00 03", "01 03 06 14 96 00 0C 01 59");
    answer_rtu(script, "01 03 02 5E 00 01", "01 03 02 00 01"); /* one decimal */
    answer_rtu(script, "01 03 03 85 00 01", "01 03 02 00 01"); /* Celsius */
    answer_rtu(script, "01 03 00 65 00 01", "01 03 02 00 00");
    answer_rtu(script, "01 03 00 64 00 01", "01 03 02 00 E9");
    answer_rtu(script, "01 06 07 D0 00 01", "01 06 07 D0 00 01");
    answer_rtu(script, "01 03 07 D0 00 01", "01 03 02 00 01");
    return script;
}

#endif
