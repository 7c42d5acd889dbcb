check_PROGRAMS += tests/analysis/model/test_model
tests_analysis_model_test_model_LDADD = $(LDADD) $(LAPACKE_LIBS)
