# ci/check-tools runs mine.py, since that needs the fuzzers.
picket_add_suite(fuzz_model model.c small_malloc.c LIBRARIES picket-fuzz)

# Its bugs are for the model to find, not for a sanitizer.
set_source_files_properties(small_malloc.c PROPERTIES COMPILE_OPTIONS -fno-sanitize=all)
