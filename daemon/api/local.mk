# What the command and the unit tests need too.
libcellbench_a_SOURCES += daemon/api/feed.c daemon/api/feed.h
libcellbench_a_SOURCES += daemon/api/access.c daemon/api/access.h
libcellbench_a_SOURCES += daemon/api/journal.c daemon/api/journal.h
libcellbench_a_SOURCES += daemon/api/notifier.c daemon/api/notifier.h
libcellbench_a_SOURCES += daemon/api/run_json.c daemon/api/run_json.h
libcellbench_a_SOURCES += daemon/api/profile_library.c daemon/api/profile_library.h
libcellbench_a_SOURCES += daemon/api/values.c daemon/api/values.h

cellbenchd_SOURCES += daemon/api/api.c daemon/api/api.h
cellbenchd_SOURCES += daemon/api/bridge.c daemon/api/bridge.h
cellbenchd_SOURCES += daemon/api/event_dispatch.c daemon/api/event_dispatch.h
cellbenchd_SOURCES += daemon/api/launch.c daemon/api/launch.h
cellbenchd_SOURCES += daemon/api/listener.c daemon/api/listener.h
cellbenchd_SOURCES += daemon/api/request.c daemon/api/request.h
cellbenchd_SOURCES += daemon/api/routes.c daemon/api/routes.h
cellbenchd_SOURCES += daemon/api/route_control.c
cellbenchd_SOURCES += daemon/api/route_eeprom.c
cellbenchd_SOURCES += daemon/api/route_export.c
cellbenchd_SOURCES += daemon/api/route_file.c
cellbenchd_SOURCES += daemon/api/route_metrics.c
cellbenchd_SOURCES += daemon/api/route_plot.c
cellbenchd_SOURCES += daemon/api/route_report.c
cellbenchd_SOURCES += daemon/api/route_runs.c
cellbenchd_SOURCES += daemon/api/route_start.c
cellbenchd_SOURCES += daemon/api/route_status.c
cellbenchd_SOURCES += daemon/api/service.c daemon/api/service.h
cellbenchd_SOURCES += daemon/api/snapshot.c daemon/api/snapshot.h
cellbenchd_SOURCES += daemon/api/stream.c daemon/api/stream.h

notifydir = $(pkgdatadir)/notify
dist_notify_SCRIPTS = systemd/notify/mail systemd/notify/webhook
