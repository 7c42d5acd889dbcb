/* marks.h - collects the points that a run's marks or a log's labels name. */
#ifndef ANALYSIS_GAUGE_MARKS_H
#define ANALYSIS_GAUGE_MARKS_H

#include "analysis/gauge/finder.h"

/* The caller makes break_in. */
struct marks {
    struct passes passes;
    struct spool *break_in; /* a run's */
    bool voided;            /* points were dropped because the count was lost */

    struct pass charge; /* the one under way, or in a log awaiting its empty point */
    struct pass *open;  /* the kept pass whose discharge is under way */
    struct moment start, knee, empty;
    double empty_set_point;
    int step;
    bool charging, count_lost;
    bool filled; /* `charge` has its full point, and no column yet */

    struct moment break_in_full;
    int break_in_cycle; /* of the trend's last entry */
    bool break_in_lost;
};

void marks_init(struct marks *marks);
void marks_add_run(struct marks *marks, const struct sample *sample, const struct moment *row);
/* The finder, which has seen this row, supplies what labels do not: the curve of the charge. */
void marks_add_log(struct marks *marks, const struct sample *sample, const struct moment *row,
                   const struct finder *finder);
/* After the last sample. */
void marks_finish(struct marks *marks);
/* The next point cannot be compared with those before. */
void marks_lose_count(struct marks *marks);

#endif
