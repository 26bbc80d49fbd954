# Fails unless the misuse corpus has each kind of fault found by each call that can find it.
# cmake -DREPLAY=PROGRAM -DCORPUS=FOLDER -P reach.cmake
execute_process(COMMAND ${REPLAY} --print ${CORPUS} OUTPUT_VARIABLE transcript
                COMMAND_ERROR_IS_FATAL ANY)

function(expect kind)
    foreach(call IN LISTS ARGN)
        string(FIND "${transcript}" "# ${kind}, noticed by ${call}\n" position)
        if(position EQUAL -1)
            message(SEND_ERROR "No input has: ${kind}, noticed by ${call}")
        endif()
    endforeach()
endfunction()

set(given_a_pointer free realloc usable_size)
set(all ${given_a_pointer} malloc calloc aligned_alloc drain verify)

expect("double free" free)
expect("use of a freed block" realloc usable_size)
expect("pointer outside the heap" ${given_a_pointer})
expect("pointer into the middle of a block" ${given_a_pointer})
expect("wild pointer" ${given_a_pointer})
expect("underflow" ${all})
expect("overflow" ${all})
expect("write after free" ${all})
expect("damaged index" ${all})
expect("damaged control block" ${all} add_region set_policy)
