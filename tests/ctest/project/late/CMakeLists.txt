add_test(NAME overflowing COMMAND subject overflow)
