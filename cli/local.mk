bin_PROGRAMS += cellbench
cellbench_LDADD = libsim.a $(CORE_LIBS) $(CURL_LIBS) $(LAPACKE_LIBS) $(WORKBOOK_LIBS)
cellbench_SOURCES =
cellbench_SOURCES += cli/analyze.c
cellbench_SOURCES += cli/backup.c
cellbench_SOURCES += cli/channel_list.c cli/channel_list.h
cellbench_SOURCES += cli/check.c
cellbench_SOURCES += cli/cli.c cli/cli.h
cellbench_SOURCES += cli/client.c cli/client.h
cellbench_SOURCES += cli/columns.c cli/columns.h
cellbench_SOURCES += cli/combine.c
cellbench_SOURCES += cli/commands.h
cellbench_SOURCES += cli/compare.c
cellbench_SOURCES += cli/control.c
cellbench_SOURCES += cli/dashboard.c
cellbench_SOURCES += cli/eeprom.c
cellbench_SOURCES += cli/eeprom_batch.c cli/eeprom_batch.h
cellbench_SOURCES += cli/eeprom_text.c cli/eeprom_text.h
cellbench_SOURCES += cli/export.c
cellbench_SOURCES += cli/export_model.c cli/export_model.h
cellbench_SOURCES += cli/fit.c
cellbench_SOURCES += cli/help.c cli/help.h
cellbench_SOURCES += cli/help_completion.c
cellbench_SOURCES += cli/help_manual.c
cellbench_SOURCES += cli/instruments.c
cellbench_SOURCES += cli/lifetime.c
cellbench_SOURCES += cli/main.c
cellbench_SOURCES += cli/models.c cli/models.h
cellbench_SOURCES += cli/option_values.c cli/option_values.h
cellbench_SOURCES += cli/output.c cli/output.h
cellbench_SOURCES += cli/predict.c cli/predict.h
cellbench_SOURCES += cli/predict_load.c cli/predict_log.c cli/predict_tables.c
cellbench_SOURCES += cli/note.c
cellbench_SOURCES += cli/packs.c
cellbench_SOURCES += cli/probe.c
cellbench_SOURCES += cli/probe_text.c cli/probe_text.h
cellbench_SOURCES += cli/new_station.c cli/new_station.h
cellbench_SOURCES += cli/profile_operand.c cli/profile_operand.h
cellbench_SOURCES += cli/profiles.c cli/new_profile.c
cellbench_SOURCES += cli/progress.c cli/progress.h
cellbench_SOURCES += cli/real_bench.c cli/real_bench.h
cellbench_SOURCES += cli/rehearse.c
cellbench_SOURCES += cli/report.c
cellbench_SOURCES += cli/runs.c
cellbench_SOURCES += cli/safe.c
cellbench_SOURCES += cli/screen.c
cellbench_SOURCES += cli/show.c
cellbench_SOURCES += cli/sources.c cli/sources.h
cellbench_SOURCES += cli/start.c
cellbench_SOURCES += cli/status.c
cellbench_SOURCES += cli/status_text.c cli/status_text.h
cellbench_SOURCES += cli/table.c cli/table.h
cellbench_SOURCES += cli/terminal.c cli/terminal.h
cellbench_SOURCES += cli/thresholds.c
cellbench_SOURCES += cli/wait.c cli/wait.h
cellbench_SOURCES += cli/watch.c

# The tests rehearse too.
libsim_a_SOURCES += cli/rehearsal.c cli/rehearsal.h
libsim_a_SOURCES += cli/true_points.c cli/true_points.h

# The command writes its own manual page and completion.
completiondir = $(datadir)/bash-completion/completions
nodist_completion_DATA = completion/cellbench
nodist_man_MANS = docs/man/cellbench.1
CLEANFILES += $(nodist_completion_DATA) $(nodist_man_MANS)
completion/cellbench: cellbench$(EXEEXT)
	$(AM_V_GEN)$(MKDIR_P) $(@D) && ./cellbench$(EXEEXT) help --bash > $@.new && mv $@.new $@
docs/man/cellbench.1: cellbench$(EXEEXT)
	$(AM_V_GEN)$(MKDIR_P) $(@D) && ./cellbench$(EXEEXT) help --man > $@.new && mv $@.new $@
