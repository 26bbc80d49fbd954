add_test(NAME leaking COMMAND subject leak)
