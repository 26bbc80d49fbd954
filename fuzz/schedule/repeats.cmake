# Fails unless each thread stops at the same point and time in every run, whatever ran before.
# cmake -DREPLAY=PROGRAM -DCORPUS=FOLDER -P repeats.cmake
execute_process(COMMAND ${REPLAY} --print ${CORPUS} OUTPUT_VARIABLE together
                COMMAND_ERROR_IS_FATAL ANY)
file(GLOB inputs ${CORPUS}/*)
foreach(input IN LISTS inputs)
    execute_process(COMMAND ${REPLAY} --print ${input} OUTPUT_VARIABLE alone ERROR_QUIET)
    string(FIND "${together}" "${alone}" position)
    if(position EQUAL -1 OR NOT alone MATCHES "after [0-9]+ points")
        message(SEND_ERROR "This ran differently the second time: ${input}")
    endif()
endforeach()
