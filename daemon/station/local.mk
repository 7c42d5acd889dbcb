libcellbench_a_SOURCES += daemon/station/admission.c daemon/station/admission.h
libcellbench_a_SOURCES += daemon/station/queue.c daemon/station/queue.h
libcellbench_a_SOURCES += daemon/station/roster.h
libcellbench_a_SOURCES += daemon/station/station.c daemon/station/station.h
libcellbench_a_SOURCES += daemon/station/stored_run.c daemon/station/stored_run.h
libcellbench_a_SOURCES += daemon/station/take_up.c daemon/station/take_up.h
