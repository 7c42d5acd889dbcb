check_PROGRAMS += tests/analysis/gauge/test_analysis
check_PROGRAMS += tests/analysis/gauge/test_note_tables
check_PROGRAMS += tests/analysis/import/test_log_reader
