# What `cmake --install` puts in place.

option(PICKET_INSTALL "Make install rules" ${PROJECT_IS_TOP_LEVEL})

# picket_install(TARGET [NAME]) installs a library or a program. With NAME, users link or run it
# as picket::NAME, whether they take Picket as a subproject or by find_package.
function(picket_install target)
    set(export)
    get_target_property(type ${target} TYPE)
    if(ARGC GREATER 1)
        set(export EXPORT PicketTargets)
        set_target_properties(${target} PROPERTIES EXPORT_NAME ${ARGV1})
        if(type STREQUAL "EXECUTABLE")
            add_executable(picket::${ARGV1} ALIAS ${target})
        elseif(NOT TARGET picket::${ARGV1})
            add_library(picket::${ARGV1} ALIAS ${target})
        endif()
    endif()
    if(type STREQUAL "SHARED_LIBRARY")
        set_target_properties(${target} PROPERTIES VERSION ${Picket_VERSION}
                                                   SOVERSION ${Picket_VERSION_MAJOR})
    endif()
    if(PICKET_INSTALL)
        install(TARGETS ${target} ${export})
    endif()
endfunction()

# picket_install_manual(FILE) installs a page of section 1.
function(picket_install_manual page)
    if(PICKET_INSTALL)
        install(FILES ${page} DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
    endif()
endfunction()

if(PICKET_INSTALL)
    install(DIRECTORY src/include/picket TYPE INCLUDE)
endif()
