bin_PROGRAMS += cellbenchd
cellbenchd_LDADD = $(CORE_LIBS) $(DAEMON_LIBS)
cellbenchd_SOURCES = daemon/cellbenchd.c
cellbenchd_SOURCES += daemon/resources.c daemon/resources.h
cellbenchd_SOURCES += daemon/daemon_options.c daemon/daemon_options.h
cellbenchd_SOURCES += daemon/start_failure.c daemon/start_failure.h
