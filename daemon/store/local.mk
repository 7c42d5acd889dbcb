libcellbench_a_SOURCES += daemon/store/backup.c
libcellbench_a_SOURCES += daemon/store/batch.c daemon/store/batch.h
libcellbench_a_SOURCES += daemon/store/buckets.c
libcellbench_a_SOURCES += daemon/store/connection.c daemon/store/connection.h
libcellbench_a_SOURCES += daemon/store/encoding.h
libcellbench_a_SOURCES += daemon/store/history.c daemon/store/history.h
libcellbench_a_SOURCES += daemon/store/integrity.c daemon/store/integrity.h
libcellbench_a_SOURCES += daemon/store/pack_log.c daemon/store/pack_log.h
libcellbench_a_SOURCES += daemon/store/queries.c daemon/store/queries.h
libcellbench_a_SOURCES += daemon/store/read_samples.c
libcellbench_a_SOURCES += daemon/store/reader.c daemon/store/reader.h
libcellbench_a_SOURCES += daemon/store/result_digest.c
libcellbench_a_SOURCES += daemon/store/schema.c daemon/store/schema.h
libcellbench_a_SOURCES += daemon/store/store.c daemon/store/store.h
libcellbench_a_SOURCES += daemon/store/write_samples.c daemon/store/write_samples.h
libcellbench_a_SOURCES += daemon/store/writer.c daemon/store/writer.h

# In order. A released migration is never edited: add another.
MIGRATIONS = $(srcdir)/schema/0001-initial.sql

nodist_libcellbench_a_SOURCES = schema/migrations.c
CLEANFILES += schema/migrations.c
EXTRA_DIST += schema/embed.sh $(MIGRATIONS)

schema/migrations.c: $(srcdir)/schema/embed.sh $(MIGRATIONS)
	$(AM_V_GEN)$(MKDIR_P) schema && $(SHELL) $(srcdir)/schema/embed.sh $(MIGRATIONS) >$@.new && mv $@.new $@
