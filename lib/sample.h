/* sample.h - one row of a run or of an imported log.
 * Units throughout the project are V, A, Ah, s, ohms and degrees Celsius unless a name says
 * otherwise. Current is positive into the cell. NAN means "not measured". */
#ifndef LIB_SAMPLE_H
#define LIB_SAMPLE_H

#include <stdbool.h>

/* The values of these five enums are stored in databases: add at the end only. */

/* What the bench does during a step. */
enum action {
    ACTION_UNKNOWN, /* an imported log that does not say */
    ACTION_REST,
    ACTION_CHARGE,      /* constant current, limited to a voltage */
    ACTION_DISCHARGE,   /* constant current */
    ACTION_HOLD,        /* constant voltage from the charger, limited to a current */
    ACTION_SOAK,        /* wait, FETs open, until the cell has settled at a temperature */
    ACTION_CALIBRATE,   /* measure the monitor's offset, FETs open */
    ACTION_LEAK_TEST,   /* measure what flows through switched-off instruments */
    ACTION_PROGRAM,     /* write the tables to the EEPROM */
    ACTION_SYNCHRONIZE, /* set the ACR to the full point */
    ACTION_COUNT
};

/* Which part of a procedure a step belongs to. */
enum phase {
    PHASE_UNKNOWN, /* an imported log that does not say */
    PHASE_PREFLIGHT,
    PHASE_BREAK_IN,
    PHASE_PREPARE, /* to standby empty before a measured charge; gives no table point */
    PHASE_MEASURE,
    PHASE_PROGRAM, /* programming, the last full charge and the synchronization */
    PHASE_VERIFY,
    PHASE_STORAGE,
    PHASE_STEPS,
    PHASE_OCV,
    PHASE_SCREEN,
    PHASE_MONITOR,
    PHASE_TRIPPED, /* what the cell did from a trip until the reset; no part of the procedure */
    PHASE_COUNT
};

/* What a sample stands for. In a run, only the last sample of a step that met its end condition
 * has a mark; a step that was cut short or spoiled has none. A later mark replaces an earlier one
 * of the same phase, cycle and kind, except the last two kinds, which repeat. */
enum mark {
    MARK_NONE,
    MARK_START, /* labelled logs only: a charge begins */
    MARK_BREAK, /* labelled logs only */
    MARK_FULL,
    MARK_ACTIVE_EMPTY,
    MARK_STANDBY_EMPTY,
    MARK_OPEN_CIRCUIT, /* the end of a rest */
    MARK_LOADED,       /* the end of a pulse */
    MARK_COUNT
};

enum sample_flag {
    SAMPLE_FIRST = 1,     /* of its step */
    SAMPLE_LAST = 2,      /* of its step */
    SAMPLE_AFTER_GAP = 4, /* nothing is known of the current since the previous sample */
    /* The charge count was lost since the previous sample: points on the two sides of this one
     * cannot be compared. */
    SAMPLE_NEW_REFERENCE = 8,
    SAMPLE_DOUBTFUL = 16, /* its mark is; the run's fact "doubts" says why */
};

/* Why a step ended. The store has room for eight. */
enum step_end {
    END_UNKNOWN, /* also: it was cut short */
    END_TIME,    /* also: a soak has settled, or the work on the monitor is done */
    END_VOLTAGE,
    END_CURRENT,
    END_CHARGE,
    END_TEMPERATURE,
    END_ALREADY_MET, /* so it moved no charge */
    END_SKIPPED,     /* by a person */
    END_COUNT
};

struct sample {
    double time;      /* since the run or log began; never falls */
    double unix_time; /* UTC */
    double voltage, current;
    double temperature; /* of the cell */
    double chamber;     /* of the air around it */
    /* Net charge into the cell since the start. In a run with a monitor: the ACR, made continuous
     * and corrected for the offset that calibration left. */
    double charge;
    double acr; /* the monitor's register as read, in Ah */

    /* These are the same for all samples of a step. */
    int step;  /* from 1, up by one for each step begun; 0 if unknown */
    int cycle; /* from 1 within a phase: break-in cycle, nth temperature, repeat; 0 if none */
    enum action action;
    enum phase phase;
    double set_point; /* the temperature that the step asked for */

    enum mark mark;
    enum step_end end; /* of a step's last sample */
    unsigned flags;
};

/* A sample in which nothing is known. */
struct sample sample_blank(void);

/* Lower-case names such as "break-in" and "active-empty"; empty for unknown and none. */
const char *action_name(enum action action);
const char *phase_name(enum phase phase);
const char *mark_name(enum mark mark);
const char *step_end_name(enum step_end end);
/* The nth sample_flag as exports spell it, or NULL after the last. */
const char *sample_flag_name(int bit);

#endif
