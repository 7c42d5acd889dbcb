libcellbench_a_SOURCES += analysis/model/extrapolation.c analysis/model/extrapolation.h
libcellbench_a_SOURCES += analysis/model/model.c analysis/model/model.h
libcellbench_a_SOURCES += analysis/model/model_file.h
libcellbench_a_SOURCES += analysis/model/model_read.c analysis/model/model_write.c
libcellbench_a_SOURCES += analysis/model/predict.c analysis/model/predict.h
libcellbench_a_SOURCES += analysis/model/predict_tables.c analysis/model/predict_tables.h

# A program that fits needs $(LAPACKE_LIBS). The daemon does not.
libcellbench_a_SOURCES += analysis/model/fit.c analysis/model/fit.h
libcellbench_a_SOURCES += analysis/model/fit_points.c analysis/model/fit_points.h
libcellbench_a_SOURCES += analysis/model/fit_priors.c
libcellbench_a_SOURCES += analysis/model/fit_problem.c analysis/model/fit_problem.h
libcellbench_a_SOURCES += analysis/model/fit_readings.c
libcellbench_a_SOURCES += analysis/model/fit_solve.c
libcellbench_a_SOURCES += analysis/model/fit_tables.c
libcellbench_a_SOURCES += analysis/model/fit_thermal.c analysis/model/fit_thermal.h
libcellbench_a_SOURCES += analysis/model/least_squares.c analysis/model/least_squares.h
libcellbench_a_SOURCES += analysis/model/legs.c
libcellbench_a_SOURCES += analysis/model/recording.c analysis/model/recording.h
