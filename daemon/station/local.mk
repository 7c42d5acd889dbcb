libcellbench_a_SOURCES += daemon/station/queue.c
libcellbench_a_SOURCES += daemon/station/station.c daemon/station/station.h
