/* routes.h - the API's paths, and the functions that answer them. */
#ifndef DAEMON_API_ROUTES_H
#define DAEMON_API_ROUTES_H

#include "daemon/api/request.h"

struct route {
    const char *method;
    const char *path; /* '#' stands for a run's number, and a final '*' for a file's name */
    bool (*answer)(struct request *request);
    /* What a POST's body may hold, as "name:type" with the name of a JSON type, or "integer". */
    const char *const *fields;
};

/* Also sets request->run. NULL, with the request refused, if there is none. */
const struct route *route_find(struct request *request, const char *method);

/* Parses and checks a POST's body into request->body. */
bool route_take_body(const struct route *route, struct request *request, const struct text *body);

bool route_info(struct request *request);
bool route_status(struct request *request);
bool route_instruments(struct request *request);
bool route_stream(struct request *request);
bool route_metrics(struct request *request);
bool route_file(struct request *request);

bool route_profiles(struct request *request);
bool route_profile(struct request *request);
bool route_profile_questions(struct request *request);
bool route_profile_draft(struct request *request);
bool route_profile_review(struct request *request);
bool route_profile_rehearse(struct request *request);
bool route_profile_save(struct request *request);

bool route_check(struct request *request);
bool route_start(struct request *request);
bool route_pause(struct request *request);
bool route_resume(struct request *request);
bool route_skip(struct request *request);
bool route_stop(struct request *request);
bool route_reset(struct request *request);

bool route_eeprom_read(struct request *request);
bool route_eeprom_write(struct request *request);
bool route_eeprom_sync(struct request *request);
bool route_eeprom_restore(struct request *request);

bool route_runs(struct request *request);
bool route_result(struct request *request);
bool route_events(struct request *request);
bool route_run_profile(struct request *request);
bool route_note(struct request *request);
bool route_correct(struct request *request);
bool route_packs(struct request *request);
bool route_plot(struct request *request);
bool route_export(struct request *request);
bool route_report(struct request *request);
bool route_compare(struct request *request);

#endif
